"""Life tables that need asking or naming. In each, a man of 65 has 0.014878."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import cstm
from cstm import read_life_table as read

pytestmark = pytest.mark.usefixtures("layouts")
AT_65 = approx(0.014878, abs=1e-6)


def q(age):
    return round(0.0001 * np.exp(0.077 * age), 6) if age != 65 else 0.014878


def lines(heading, row, ages=range(60, 71)):
    return "\n".join([heading, *map(row, ages)]).strip("\n") + "\n"


@pytest.mark.parametrize(
    ("file", "given"),
    [
        ("lt_margin_of_error.xlsx", {}),
        ("lt_two_panels.xlsx", {}),
        ("lt_two_panels.xlsx", {"columns": {"age": "A", "prob": "D"}}),
        ("lt_camel_case.csv", {"sex": "male"}),
        ("lt_half_years.xlsx", {"kind": "prob"}),
        ("lt_several_causes.csv", {"columns": {"age": "age", "prob": "p_other_deaths"}}),
        ("lt_several_causes.csv", {"columns": {"prob": "G"}}),
        ("lt_de_years_across.csv", {"columns": {"age": "Alter", "prob": "2001"}}),
        ("lt_de_years_across.csv", {"columns": {"age": "A", "prob": 2001}, "year": 2001}),
        ("lt_de_years_across.csv", {"columns": {"age": "alter"}, "year": 2001, "kind": "prob"}),
        ("lt_pt_per_mil.xlsx", {"per": 1000}),
        ("lt_pt_per_mil.xlsx", {"columns": {"age": "A", "prob": "B"}, "per": 1000}),
        (
            "lt_pt_per_mil.xlsx",
            {"columns": {"age": "Idades", "prob": "Probabilidade (Por Mil)"}, "per": 1000},
        ),
    ],
)
def test_files_that_are_read(file, given):
    assert read(file, **given).prob(65) == AT_65


@pytest.mark.parametrize(
    "file", ["lt_several_causes.csv", "lt_de_years_across.csv", "lt_pt_per_mil.xlsx"]
)
def test_files_that_ask(ask, file):
    assert ask(read, file).prob(65) == AT_65


def test_a_rate_per_100000_that_does_not_say_so(ask, write):
    assert ask(read, "lt_gbd_rate.csv", "male", match="per=100000").rate(65) == AT_65
    assert read("lt_gbd_rate.csv", "male", per=100_000).rate(65) == AT_65
    rare = lines(
        "measure_name,age_id,age_name,metric_name,val",
        lambda a: f"Deaths,{a - 50},{a} years,Rate,0.5",
    )
    assert ask(read, write(rare)).rate(65) == approx(0.5 / 100_000)


@pytest.mark.parametrize(
    "given", [{}, {"kind": "rate"}, {"columns": {"age": "age", "rate": "val"}, "per": 100}]
)
def test_shares_of_deaths_are_refused(given):
    with pytest.raises(cstm.ModelError, match="shares") as caught:
        read("lt_gbd_percent.csv", "male", **given)
    assert "cstm.read" not in str(caught.value)


@pytest.mark.parametrize(
    "heading",
    [
        "Proportionate mortality (%)",
        "Cause fraction",
        "% of all deaths",
        "share_of_deaths",
        "ProportionOfDeaths",
        "Cancer deaths (%)",
    ],
)
def test_shares_under_other_headings(write, heading):
    with pytest.raises(cstm.ModelError, match="shares"):
        read(write(f"Age,{heading}\n60,0.02\n61,0.03"), kind="rate")


def test_rates_are_taken_from_among_shares_and_counts(write):
    def rows(age):
        values = {"Number": 900, "Percent": 0.2, "Rate": 1e5 * q(age)}
        return "\n".join(f"Deaths,{age},{metric},{x}" for metric, x in values.items())

    assert read(write(lines("measure,age,metric,val", rows)), per=100_000).rate(65) == AT_65


@pytest.mark.parametrize(
    "text",
    [
        lines("Age,lx,qx,Lx,ex\nyears,no.,rate,no.,years", lambda a: f"{a},9000,{q(a)},8900,20.5"),
        lines(",lx,qx,Lx,ex\nAge,no.,rate,no.,years", lambda a: f"{a},9000,{q(a)},8900,20.5"),
        lines(
            ",Males,,,Females\n,lx,qx,ex,lx,qx,ex\nAge,no.,rate,years,no.,rate,years",
            lambda a: f"{a},9000,{q(a)},20.5,9500,0.001,22.5",
        ),
        lines("Age,qx,SE(qx),qx LCL,qx UCL,CV of qx", lambda a: f"{a},{q(a)},0.1,0.001,0.2,0.3"),
        lines(
            "ExactAge,MaleDeathProb,FemaleDeathProb,MaleLifeExp", lambda a: f"{a},{q(a)},0.001,20.5"
        ),
        lines(
            "Age,qx,Age,qx,Age,qx",
            lambda a: ",".join(f"{x},{q(x)}" for x in (a, a + 4, a + 8)),
            range(57, 61),
        ),
        lines("Age,qx", lambda a: f"{a},{q(a)}", range(50, 60))
        + lines("Age,qx", lambda a: f"{a},{q(a)}"),
        lines("Age;qx", lambda a: f"{a / 4};{q(a // 4)}".replace(".", ","), range(256, 268)),
        lines("Age,qx", lambda a: f"{a / 12:.2f},{q(a // 12)}", range(770, 800)),
        lines("Age,qx", lambda a: f"{a} Jahre,{q(a)}") + "Insgesamt,0.5",
    ],
)
def test_other_layouts_that_are_read(write, text):
    assert read(write(text), "male" if "Male" in text else None).prob(65) == AT_65


@pytest.mark.parametrize(
    "text",
    [
        lines(
            "Sterbetafel 2020\nAlter;Überlebende;Sterbewahrscheinlichkeit;Lebenserwartung",
            lambda a: f"{a} Jahre;{150000 - 999 * a};{q(a)};{85.5 - a}".replace(".", ","),
        ),
        lines(
            "Âge;Quotient pour 100 000;Survivants",
            lambda a: f"{a} ans;{1e5 * q(a):.1f};{150000 - 999 * a}",
        ),
        lines("Nr,Edad,Riesgo (por mil)", lambda a: f"{a - 59},{a} años,{1000 * q(a):.3f}"),
        lines("年齢,死亡率,生存数", lambda a: f"{a}歳,{q(a)},{150000 - 999 * a}"),
        lines("Geschlecht,Alter,qx", lambda a: f"männlich,{a},{q(a)}\nweiblich,{a},0.001"),
        lines("Jahr,Alter,qx", lambda a: f"2001,{a},{q(a)}\n2002,{a},0.001"),
        lines(
            "Leeftijd,Kans,,Leeftijd,Kans",
            lambda a: f"{a},{q(a)},,{a + 5},{q(a + 5)}",
            range(58, 63),
        ),
        lines("", lambda a: f"{a},{q(a)}"),
        lines("Männer\nAlter,qx", lambda a: f"{a},{q(a)}")
        + lines("Frauen\nAlter,qx", lambda a: f"{a},0.001"),
        lines(",Wert", lambda a: f"{a},{q(a)}"),
        lines("Age,Cancer risk,All-cause risk", lambda a: f"{a},{q(a) / 8},{q(a)}"),
        lines("Age,mx,qx", lambda a: f"{a},{q(a)},{1000 * q(a)}"),
        lines(
            "REF_DATE,Age group,Element,UOM_ID,VALUE",
            lambda a: f"2020,{a} years,Dying (qx),223,{q(a)}\n2020,{a} years,Alive (lx),223,9000",
        ),
    ],
)
def test_other_layouts_that_ask(ask, write, text):
    assert ask(read, write(text)).prob(65) == AT_65


@pytest.mark.parametrize(
    "ages",
    [
        ["unter 1 Jahr", "1 bis unter 5 Jahre", "5 bis unter 10 Jahre", "10 Jahre und mehr"],
        ["Menos de 1 año", "De 1 a 4 años", "De 5 a 9 años", "10 y más años"],
        ["Y_LT1", "Y1-4", "Y5-9", "Y_GE10"],
        ["0歳", "1～4歳", "5～9歳", "10歳以上"],
        ["0", "1", "5", "10 ou mais"],
    ],
)
def test_ages_in_any_language(ages):
    table = read(pd.DataFrame({"x": ages, "mx": [0.1, 0.2, 0.3, 0.4]}))
    assert table.rate([0, 1, 4.9, 5, 9.9, 99]).tolist() == [0.1, 0.2, 0.2, 0.3, 0.3, 0.4]


@pytest.mark.parametrize(
    "ages", [["0 Monate", "1 Monat", "2 Monate"], [0.5, 1.5, 2.5], ["0", "1-Apr", "5-Sep"]]
)
def test_what_are_not_ages_in_years(ages):
    with pytest.raises(cstm.ModelError):
        read(pd.DataFrame({"Alter": ages, "mx": 0.1}), columns={"age": "Alter"})


def test_bands_are_declared_in_the_call(ask, write):
    text = lines("Alter,Wert", lambda a: f"{a}-{a + 4},{1 - (1 - q(a)) ** 5}", range(60, 90, 5))
    named = {"columns": {"age": "Alter", "prob": "Wert"}}
    assert ask(read, write(text), match="whole band", **named).prob(65) == AT_65
    assert read(write(text), kind="annual qx", **named).prob(65) == approx(1 - (1 - q(65)) ** 5)


def test_a_call_with_a_slip_is_mended(ask):
    assert (
        ask(read, "lt_several_causes.csv", columns={"age": "agee", "prob": "x"}).prob(65) == AT_65
    )
    assert ask(read, "lt_margin_of_error.xlsx", sex="female", kind="rate").prob(65) == AT_65
    for given in {"columns": {"qx": "B"}}, {"columns": ["A"]}, {"per": 0}, {"per": "1000"}:
        with pytest.raises(cstm.ModelError, match=r"columns|per must"):
            read("lt_two_panels.xlsx", **given)


def test_stacked_places_are_chosen_in_a_dataframe(ask, write):
    path = write(lines("Place,Age,Value", lambda a: f"Here,{a},0.001\nThere,{a},{q(a)}"))
    with pytest.raises(cstm.ModelError, match=r"each 'Place'.*DataFrame"):
        read(path)
    frame = pd.read_csv(path).query("Place == 'There'")
    assert ask(read, frame, names={"frame": frame}).prob(65) == AT_65
    assert read(frame.set_index("Age"), columns={"prob": "B"}).prob(65) == AT_65


def test_counts_are_not_offered_as_rates(write):
    with pytest.raises(cstm.ModelError, match="holds counts"):
        read(write(lines("Age,Deaths,Population", lambda a: f"{a},{9 * a},{90_000 - a}")))


def test_all_faults_at_once(write):
    with pytest.raises(cstm.ModelError) as caught:
        read(write("Age,qx\n0,0.1\n1,abc\n3,0.1\n4,-0.2\n5,0.1"))
    places = sorted(line.split(": ")[0][11:] for line in str(caught.value).splitlines())
    assert places == ["row 3, column B", "row 4, column A", "row 5, column B"]


def test_the_display_says_what_was_read(layouts, tmp_path):
    assert repr(read("../layouts/lt_pt_per_mil.xlsx", per=1000)) == (
        "<LifeTable: 21 rows, ages 50 and over>\n"
        "Read from lt_pt_per_mil.xlsx, sheet 'life tables', rows 3 to 23: age from 'age' (A); "
        "prob from 'death_prob' (B). Annual, per 1,000."
    )
    assert "qx' (D, K)" in repr(read("lt_two_panels.xlsx"))


def test_another_code_page(write):
    path = write("Возраст;qx\n65;0,014878".encode("cp1251"))
    assert read(path, columns={"age": "Возраст"}, encoding="cp1251").prob(65) == AT_65


@pytest.mark.parametrize(
    ("value", "given"),
    [
        (lambda a: 150_000 - 999 * a, {"columns": {"prob": "B"}, "per": 100_000}),
        (lambda a: 150_000 - 999 * a, {}),
        (lambda a: 1 - q(a), {"kind": "prob"}),
    ],
)
def test_survivors_are_not_deaths(write, value, given):
    with pytest.raises(cstm.ModelError, match="counts those who live") as caught:
        read(write(lines("Age,Levenden", lambda a: f"{a},{value(a)}")), **given)
    assert "cstm.read" not in str(caught.value)


def test_the_width_of_a_band_is_not_mortality(write):
    with pytest.raises(cstm.ModelError, match="found no death rates"):
        read(write(lines("Age,n,px", lambda a: f"{a},1,{1 - q(a)}")), kind="prob")
    text = lines("Age,n,Death rate among the living", lambda a: f"{a},1,{q(a)}")
    assert read(write(text)).rate(65) == AT_65


@pytest.mark.parametrize(
    ("heading", "labels", "given"),
    [
        ("Periodo", (2020, 2019), {"year": 2019}),
        ("性別", ("M", "F"), {"sex": "female"}),
        ("male", (0, 1), {"sex": 1}),
    ],
)
def test_the_printed_call_keeps_the_table_that_was_asked_for(ask, write, heading, labels, given):
    text = lines(f"{heading},Age,qx", lambda a: f"{labels[0]},{a},0.001\n{labels[1]},{a},{q(a)}")
    assert ask(read, write(text), **given).prob(65) == AT_65


def test_a_call_is_printed_where_no_heading_says_mortality(ask, write):
    text = lines("Age,lx,Number", lambda a: f"{a},{150_000 - 999 * a},{q(a)}")
    assert ask(read, write(text), match="found no death rates").prob(65) == AT_65


@pytest.mark.parametrize("note", ["Note: rates are per 1,000 people", '"1. Per 1,000.",'])
def test_a_unit_in_a_footnote(ask, write, note):
    path = write(lines("Age,Mortality rate", lambda a: f"{a},{30 * q(a)}") + note)
    assert ask(read, path, match="a note says per 1,000").rate(65) == approx(0.03 * 0.014878)


def test_a_footnote_about_survivors_is_not_a_unit(write):
    text = lines("Age,qx", lambda a: f"{a},{q(a)}") + '"Survivors are per 100,000 born."'
    assert read(write(text)).prob(65) == AT_65


def test_survivors_in_a_dataframe_as_the_manual_has_it():
    rows = pd.DataFrame({"country": "Peru", "age": ["64", "65", "66+"], "lx": [1000, 900, 720]})
    rows["qx"] = 1 - rows["lx"].shift(-1, fill_value=0) / rows["lx"]
    assert read(rows).prob([64, 65, 99]) == approx([0.1, 0.2, 1])


@pytest.mark.parametrize("heading", ["5-year probability of death", "Monthly probability"])
def test_nqx_does_not_make_another_span_annual(write, heading):
    with pytest.raises(cstm.ModelError, match="not for one year"):
        read(write(lines(f"Age,{heading}", lambda a: f"{a},{q(a)}")), kind="nqx")


def test_a_five_year_risk_for_five_year_bands(write):
    text = lines("Age,Five-year risk", lambda a: f"{a},{1 - (1 - q(a)) ** 5}", range(60, 90, 5))
    assert read(write(text), kind="nqx").prob(65) == AT_65


@pytest.mark.parametrize("heading", ["All causes", "other_cause", "Background"])
def test_one_cause_is_not_taken_for_having_the_word_rate(ask, write, heading):
    text = lines(f"Age,Cancer mortality rate,{heading}", lambda a: f"{a},{q(a) / 4},{q(a)}")
    assert ask(read, write(text), kind="rate").rate(65) == AT_65
