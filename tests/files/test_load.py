"""The shared reader, through the simplest of the functions that use it."""

import zipfile
from datetime import datetime

import pytest

import cstm

CLEAN = "name,value\nc_café,1701\np,0.06\n"


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(x) for x in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(CLEAN.replace("\n", x) for x in ("\r\n", "\r", "\n\n,\n", ",,\n")),
        *(CLEAN.replace(",", x) for x in ("\t", ";", "|", " ", "    ", " , ")),
        "Name;Value\nc_café;1.701\np;0,06",
        "NAME;VALUE\nc_café;1 701,00 €\np;6 %".encode("cp1252"),
        'name,value\nc_café,"£1,701"\np,6%',
        "name\tvalue\nc_café\t£1,701\np\t6%",
        'name,value\nc_café,"1701,0"\np,"0,06"',
        "sep=;\nname;value\nc_café;1.701E+03\np;.06",
        "Inputs, 2024\n\nParameter,Base case\nCosts\nc_café,1701\np,0.06\nSource: a trial, 2020",
        "c_cafe\u0301,1701\np,0.06",
    ],
)
def test_however_it_is_saved(write, content):
    assert cstm.read_parameters(write(content)).values == {"c_café": 1701, "p": 0.06}


@pytest.mark.parametrize(
    ("cell", "value"),
    [("−5", -5), ("(£500)", -500), ("-$1,200.50", -1200.5), ("1'701", 1701), ("0.7%", 0.007)],
)
def test_numbers(write, cell, value):
    assert cstm.read_parameters(write(f"name\tvalue\nx\t{cell}")).values == {"x": value}


def test_blank_cells_in_aligned_text_do_not_shift_the_others(write):
    text = (
        "name       value  low  high  description\n"
        "drug cost  10     5    20    Each year\n"
        "age        55                At the start\n"
    )
    frame = cstm.read_parameters(write(text)).to_frame()
    assert frame["description"].to_dict() == {"drug cost": "Each year", "age": "At the start"}
    assert frame["low"].isna().tolist() == [False, True]


def test_another_code_page_must_be_named(write):
    path = write("name,value\nцена,5".encode("cp1251"))
    assert cstm.read_parameters(path, encoding="cp1251").values == {"цена": 5}
    with pytest.raises(cstm.ModelError, match=r"row 2, column A: .*encoding="):
        cstm.read_parameters(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name;value\n\nx;1,701", "row 3, column B: '1,701' could be 1701 or 1.701"),
        ("name;value\nx;1.701", "could be 1701 or 1.701"),
        ("name;value\nx;0.5\ny;1,50", "row 3, column B: .* decimal comma"),
        ("name,value\nx,1,701\ny,2", "row 2, column C: .*more cells than headings"),
        ("name,value,description\nx,1,701\ny,2,Two", "row 2, column B: if 1,701 is one number"),
        ('name,value,description\nx,1,"Open\ny,2,Two', "row 2: .*quotation mark"),
        *((f"name,value\nx,{x}", "row 2, column B: .* not a number") for x in ("=1+1", "1_0")),
        *((f"name,value\nx,{x}", "not a number") for x in ("inf", "1e999", "#N/A", "1/2", "5-6")),
        ("name,value,source\nx,0,15\ny,2,Trial", "if 0,15 is one number"),
        ("", "is empty"),
        (b"\xd0\xcf\x11\xe0\x00 an old workbook", "save it as .xlsx or CSV"),
        (b"PK\x03\x04 cut short", "damaged"),
    ],
)
def test_refusals_name_the_cause_and_the_place(write, content, message):
    with pytest.raises(cstm.ModelError, match=message):
        cstm.read_parameters(write(content))


def test_a_missing_file(tmp_path):
    with pytest.raises(cstm.ModelError, match=r"Cannot open .*absent\.csv"):
        cstm.read_parameters(tmp_path / "absent.csv")


def test_size_limits(write, tmp_path):
    with pytest.raises(cstm.ModelError, match="over the limit of 50 MB"):
        cstm.read_parameters(write(b" " * 50_000_001))
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * 50_000_001)
    with pytest.raises(cstm.ModelError, match="unpacked, is over the limit"):
        cstm.read_parameters(tmp_path / "big.xlsx")


def test_sheets(workbook):
    head = ["name", "value"]
    path = workbook({"Notes": [["Hello"]], "UK": [head, ["x", 1.701]], "US": [head, ["x", "6%"]]})
    assert cstm.read_parameters(path, "uk").values == {"x": 1.701}
    assert cstm.read_parameters(path, "US").values == {"x": 0.06}
    with pytest.raises(cstm.ModelError, match="sheet= from 'UK', 'US'"):
        cstm.read_parameters(path)
    with pytest.raises(cstm.ModelError, match="Unknown sheet 'France'"):
        cstm.read_parameters(path, "France")


@pytest.mark.parametrize(
    ("cell", "message"),
    [("=1+1", "no stored result"), (datetime(2024, 5, 1), "a date"), (True, "not a number")],
)
def test_workbook_cells_that_are_not_numbers(workbook, cell, message):
    path = workbook({"Inputs": [["name", "value", "low", "high"], [], ["x", 2, cell, 3]]})
    with pytest.raises(cstm.ModelError, match=f"'Inputs', row 3, column C: .*{message}"):
        cstm.read_parameters(path)


def test_a_formula_gives_its_stored_result(workbook, tmp_path):
    path = workbook({"Inputs": [["name", "value"], ["x", "=1+1"], ["y", 3], [], ["z", "=2+2"]]})
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as new:
        for name in old.namelist():
            data = old.read(name).replace(b"<v />", b"").replace(b"<v></v>", b"")
            data = data.replace(b"1+1</f>", b"1+1</f><v>2</v>")
            new.writestr(name, data.replace(b"2+2</f>", b"2+2</f><v>4</v>"))
    assert cstm.read_parameters(tmp_path / "saved.xlsx").values == {"x": 2, "y": 3, "z": 4}


def test_prose_with_numbers_does_not_make_a_csv_file_space_separated(write):
    rows = [f'p{k},"beta(20, 80)",{"risk " * k}under 5 in 2017' for k in range(1, 9)]
    path = write("\n".join(["name,dist,description", *rows]))
    assert cstm.read_parameters(path, columns={"value": None}).values["p8"] == 0.2


def test_headings_with_many_line_breaks(write):
    headings = ",".join(f'"Cost\n(Plan no. {k})"' for k in range(120))
    path = write(f"{headings}\n{','.join(f'{k}.5' for k in range(120))}")
    psa = cstm.read_psa(path, strategies={"A": ("Cost (Plan no. 7)", "B")})
    assert (psa.cost["A"].item(), psa.effect["A"].item()) == (7.5, 1.5)
