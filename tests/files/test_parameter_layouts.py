"""Parameter tables that need asking or naming."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import cstm
from cstm import read_parameters as read

pytestmark = pytest.mark.usefixtures("layouts")
VALUES, RANGES = {"c_ill": 2000, "p_ill": 0.2}, {"c_ill": (1500, 2500), "p_ill": (0.1, 0.3)}


def test_formulas_that_were_never_calculated():
    with pytest.raises(cstm.ModelError, match=r"row 3, column B: .*Open .* save it.\n.*row 4"):
        read("par_uncalculated_formulas.xlsx")


def test_names_across_the_top():
    table = read("par_one_row.csv")
    assert table.values == {"c_well": 500, "c_ill": 2500, "u_ill": 0.7, "p_ill": 0.12}
    assert "rows 1 to 2: name from 'name' (row 1); value from 'value' (row 2)" in repr(table)


@pytest.mark.parametrize(
    "text",
    [
        ",c_ill,p_ill\nvalue,2000,0.2\nlow,1500,0.1\nhigh,2500,0.3",
        "Inputs\nParameter;c_ill;p_ill\nMin;1500;0,1\nBase case;2000;0,2\nMax;2500;0,3",
        "scenario,c_ill,p_ill\nbase,2000,0.2\nlower,1500,0.1\nupper,2500,0.3",
        "name,value,low,high\nCosts of care\nc_ill,2000,1500,2500\nRISKS:\np_ill,0.2,0.1,0.3",
        "Group,name,value,low,high\ncosts,,,,\n,c_ill,2000,1500,2500\n,p_ill,0.2,0.1,0.3",
        "low,high,name,value\n1500,2500,c_ill,2000\n0.1,0.3,p_ill,0.2\nSource: a trial",
        "ParamName,BaseCase,LowerBound,UpperBound\nc_ill,2000,1500,2500\np_ill,0.2,0.1,0.3",
    ],
)
def test_other_layouts_that_are_read(write, text):
    table = read(write(text))
    assert (table.values, table.ranges) == (VALUES, RANGES)


@pytest.mark.parametrize(
    "text",
    [
        "Größe;Wert;Quelle\nc_ill;2000;Eine Studie\np_ill;0,2;Eine andere",
        "Eingaben\nNr;Beschreibung;Kürzel;Wert\n1;Pro Jahr;c_ill;2000\n2;Wird krank;p_ill;0,2",
        '"","value"\nc_ill,2000\np_ill,0.2',
        "Parameter,2023,2024\nc_ill,2000,2100\np_ill,0.2,0.2",
        "name,Value,Discounted value\nc_ill,2000,2100\np_ill,0.2,0.2",
        "name,value_uk,value_us\nc_ill,2000,2100\np_ill,0.2,0.2",
        "c_ill,2000,Yearly cost\np_ill,0.2,Falls ill",
        "c_ill,p_ill\n2000,0.2\n1500,0.1\n2500,0.3",
        'name,dist\nc_ill,"gamma(shape=50, scale=40)"\np_ill,"beta(20, 80)"',
        "name,distribution,alpha,beta,shape,scale\nc_ill,gamma,,,50,40\np_ill,beta,20,80,,",
        "name,family,a1,a2\nc_ill,rnorm,2000,100\np_ill,runif,0.1,0.3",
    ],
)
def test_other_layouts_that_ask(ask, write, text):
    assert ask(read, write(text)).values == approx(VALUES)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (
            "Größe;Wert;von;bis\nc_ill;2000;1500;2500\np_ill;0,2;0,1;0,3",
            ["Größe", "Wert", "von", "bis"],
        ),
        ("Eingaben\nGröße;Wert;von;bis\nc_ill;2000;1500;2500\np_ill;0,2;0,1;0,3", "ABCD"),
        ("c_ill,2000,1500,2500\np_ill,0.2,0.1,0.3", "ABCD"),
        ("c_ill,p_ill\n2000,0.2\n1500,0.1\n2500,0.3", ["name", "row 2", "row 3", "row 4"]),
        (
            "x;c_ill;p_ill\nWert;2000;0,2\nvon;1500;0,1\nbis;2500;0,3",
            ["name", "Wert", "von", "bis"],
        ),
    ],
)
def test_naming_every_column(write, text, columns):
    table = read(
        write(text), columns=dict(zip(["name", "value", "low", "high"], columns, strict=True))
    )
    assert (table.values, table.ranges) == (VALUES, RANGES)


@pytest.mark.parametrize("file", ["par_no_value_column.csv", "par_typed_arguments.csv"])
def test_arguments_with_no_column_of_values(ask, file):
    table = ask(read, file, match="which column holds the values")
    assert table.distributions["p_ill"].args == (20, 80)
    assert [table.values[x] for x in ("p_ill", "c_ill", "c_dead")] == [0.2, 2000, 0]
    assert table.distributions["c_ill"].var() == approx(50 * 40**2)


def test_arguments_are_named_in_the_call():
    assert read("par_typed_arguments.csv", columns={"value": "par1"}).distributions[
        "p_ill"
    ].args == (20, 80)
    columns = {"value": None, "arguments": ["v1", "v2"], "meanlog": "v1", "sdlog": "v2"}
    table = read("par_no_value_column.csv", columns=columns | {"rate": "v2"})
    assert (table.values["c_ill"], table.values["hr_ill"]) == approx(
        (1.25, 2 * np.exp(0.05**2 / 2))
    )
    with pytest.raises(cstm.ModelError, match="'c_ill', its arguments are ambiguous"):
        read("par_no_value_column.csv", columns=columns)


def test_only_using_an_unusable_distribution_is_an_error():
    table = read("par_family_with_range.xlsx")
    assert (table.values, table.ranges) == (
        VALUES | {"uptake": 0.6},
        RANGES | {"uptake": (0.4, 0.7)},
    )
    for use in lambda: table.distributions, lambda: cstm.sample(table, 5, seed=1):
        with pytest.raises(cstm.ModelError, match=r"(?s)'p_ill'.*'c_ill'.*'PERT'"):
            use()
    assert "cannot be used" in repr(table)
    assert (
        read("par_family_with_range.xlsx", columns={"distribution": None}).distributions
        == table.values
    )


def test_all_faults_at_once(write):
    with pytest.raises(
        cstm.ModelError, match=r"(?s)'psa' the distribution.*exp\(log_rr\).*binomial"
    ):
        read("par_psa_column_formulas.csv")
    with pytest.raises(cstm.ModelError) as caught:
        read(write("name,value,low,high\na,x,,\nb,5,1,4\nb,1,,\nc,1,0,\nd,,,"))
    *faults, advice = str(caught.value).splitlines()
    assert sorted(line[15] for line in faults) == list("23456")
    assert "give the DataFrame" in advice


def test_a_dataframe():
    frame = pd.DataFrame({"name": VALUES.keys(), "value": VALUES.values(), "low": [1500, None]})
    frame["high"] = pd.array([2500, None], "Int64")
    for table in map(read, [frame, frame.set_index("name"), frame[::-1]]):
        assert (table.values, table.ranges) == (VALUES, {"c_ill": (1500, 2500)})
    assert read(pd.DataFrame([VALUES])).values == VALUES


def test_the_display_says_what_was_read(workbook):
    rows = [
        ["Inputs"],
        ["Name", "Base case", "Unit"],
        ["Discounting"],
        ["d", 3.5, "%"],
        ["c", 5, "£"],
    ]
    table = read(workbook({"UK": rows}))
    assert repr(table).splitlines()[-1] == (
        "Read from book.xlsx, sheet 'UK', rows 4 to 5: name from 'Name' (A); value from "
        "'Base case' (B); unit from 'Unit' (C). Percentages, divided by 100: 'd'. "
        "Passed over: 'Discounting'."
    )
    assert "book.xlsx" in table._repr_html_()


def test_the_documented_heading_outranks_one_like_it(write):
    table = read(write("name,Value (2024 prices),Value\nc_ill,2100,2000\np_ill,0.2,0.2"))
    assert table.values == VALUES
    assert "value from 'Value' (C)" in repr(table)


@pytest.mark.parametrize("heading", ["Live value", "PSA value", "Sampled value"])
def test_the_cell_that_a_psa_overwrites_is_not_the_value(write, heading):
    assert read(write(f"name,{heading},mean\nc_ill,2100,2000\np_ill,0.3,0.2")).values == VALUES


def test_numbers_that_were_not_read_are_in_the_display(write):
    table = read(write("name,value,von,bis,source\nc_ill,2000,1500,2500,A trial"))
    assert "Columns of numbers not read: 'von', 'bis'." in repr(table)


def test_a_symbol_is_not_offered_as_the_distribution(ask, write):
    table = ask(read, write("name,symbol,value\nc_ill,beta,2000\np_ill,eta,0.2\nage,a,55"))
    assert table.distributions == VALUES | {"age": 55}


def test_a_row_that_says_param_is_not_the_headings(ask, write):
    text = "type,Symbol,Value\nparam,c_ill,2000\nparam,p_ill,0.2"
    assert ask(read, write(text)).values == VALUES
    with pytest.raises(cstm.ModelError, match="row 2, column C: a number is missing"):
        read(write(text.replace("2000", "")))


def test_one_argument_shows_the_decimal_mark_of_another():
    written = "lognormal(meanlog=4.364, sdlog=1.14)"
    table = read(pd.DataFrame({"name": ["x"], "value": [80], "distribution": [written]}))
    assert table.distributions["x"].median() == approx(np.exp(4.364))


@pytest.mark.parametrize("headings", ["a,b", "alpha,beta"])
def test_a_gamma_beside_a_beta_with_no_values(ask, write, headings):
    text = f"name,dist,{headings}\nc_ill,gamma,100,20\np_ill,beta,20,80"
    assert ask(read, write(text), match="'scale' or a 'rate'").values == VALUES
