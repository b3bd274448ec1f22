import csv
import zipfile
from datetime import date
from pathlib import Path

import openpyxl
import pytest

import decomp
from tests.tramp.small_case import CARGO, TABLES, opened, read, refusal, write


@pytest.fixture
def book():
    """The small case's tables, as text."""
    book = openpyxl.Workbook()
    for name, text in TABLES.items():
        sheet = book.create_sheet(name.title())
        for row in csv.reader(text.splitlines()):
            sheet.append(row)
    return book


def beside_settings(book):
    folder = write(**dict.fromkeys(TABLES))
    book.save(folder / "fleet.xlsx")
    return folder


def patch(path, old, new):
    with zipfile.ZipFile(path) as packed:
        members = {name: packed.read(name) for name in packed.namelist()}
    assert any(old in content for content in members.values())
    with zipfile.ZipFile(path, "w") as packed:
        for name, content in members.items():
            packed.writestr(name, content.replace(old, new))


def test_sheets_beside_the_settings(book):
    expected = read()
    book["Contracts"]["D2"], book["Contracts"]["F2"] = date(2027, 3, 11), 900_000
    folder = beside_settings(book)
    (folder / "~$fleet.xlsx").write_text("a lock")
    assert opened(folder) == opened(folder / "fleet.xlsx") == expected


def test_a_whole_case_in_one_workbook(book):
    expected = read()[0]
    sheets = {
        "Settings": [
            ["Spring plan"],
            ["Start date", date(2027, 3, 1)],
            ["Horizon end", date(2027, 5, 30)],
            ["Bunker price ($/t)", 500, "as of Monday"],
            ["CO2 factor", 3.1],
            ["Port dues", 50, "USD '000"],
        ],
        "Vessel types": [
            ["name", "ballast factor", "idle", "route", "fee", "knots", "t/day"],
            ["Handy", 0.8, 2, None, None, 10, 12],
            [None, None, None, None, None, 12.5, 24],
            [None, None, None, "Cape"],
            [None, None, None, "Panama", 100_000],
        ],
    }
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    Path("alone").mkdir()
    book.save("alone/mine.xlsx")
    assert opened("alone/mine.xlsx") == (expected, "")
    assert decomp.load("alone/mine.xlsx").instance == decomp.load("alone").instance == expected
    book["Settings"]["B4"] = -1
    book.save("alone/mine.xlsx")
    assert "sheet 'Settings': row 4, Bunker price" in refusal("alone")


def test_a_sheet_of_a_like_name_is_read_aloud(book):
    expected = read()[0]
    book["Contracts"].title = "2. Contracts 2027"
    instance, warnings = opened(beside_settings(book))
    assert instance == expected
    assert "'2. Contracts 2027': is read as the table 'contracts'" in warnings


def test_merged_cells_and_percentages(book):
    sheet = book["Spot"]
    sheet["H1"] = "Probability (%)"
    sheet.append(["boom", "S1", "Santos", "Durban", 1, 2, 500_000, 0.25])
    sheet.append([None, "S2", "Santos", "Durban", 1, 2, 500_000])
    sheet.append(["slump", *[None] * 6, 75])
    sheet.merge_cells("A2:A3")
    sheet["H2"].number_format = "0%"
    instance, warnings = opened(beside_settings(book))
    assert [(s.probability, len(s.spot_cargoes)) for s in instance.scenarios] == [
        (0.25, 2),
        (0.75, 0),
    ]
    assert warnings == ""


def test_a_formula_needs_its_stored_result(book):
    book["Contracts"]["F2"] = "=50000*18"
    book["Contracts"]["F3"] = "=SUM(F2:F2)"
    folder = beside_settings(book)
    assert "row 2, column revenue_usd: '=50000*18' is a formula without" in refusal(folder)
    patch(folder / "fleet.xlsx", b"18</f><v />", b"18</f><v>900000</v>")
    instance, warnings = opened(folder)
    assert instance.contract_cargoes[0].revenue_usd == 900_000
    assert "row 3" in warnings and "total" in warnings


@pytest.mark.parametrize(
    ("value", "style", "phrase"),
    [
        ("#REF!", "General", "spreadsheet error"),
        (900_000, "#,##0 [$€-407]", "convert the amounts to USD"),
        (date(2027, 5, 1), "d-mmm", "where a number is expected"),
    ],
)
def test_a_cell_that_is_no_amount(book, value, style, phrase):
    book["Contracts"]["F2"], book["Contracts"]["F2"].number_format = value, style
    assert phrase in refusal(beside_settings(book))


def test_what_is_hidden_or_unread_is_told(book):
    book["Vessels"].sheet_state = "hidden"
    book["Contracts"].row_dimensions[2].hidden = True
    book["Distances"]["D2"] = 11.001
    book.create_sheet("Old contracts").append(CARGO.split(","))
    _, warnings = opened(beside_settings(book))
    for phrase in ("'Vessels': is hidden", "row 2: hidden", "'Old contracts': ignored", "11001"):
        assert phrase in warnings
    del book["Vessels"]
    assert "fleet.xlsx: has no sheet 'vessels'" in refusal(beside_settings(book))


@pytest.mark.parametrize(
    ("name", "content", "phrase"),
    [
        ("case.xls", b"\xd0\xcf\x11\xe0", "save it as .xlsx"),
        ("case.ods", b"PK", "save it as .xlsx"),
        ("case.xlsx", b"\xd0\xcf\x11\xe0", "password"),
        ("case.xlsx", b"PK\x03\x04 cut short", "damaged"),
    ],
)
def test_another_kind_of_file(cli, name, content, phrase):
    Path(name).write_bytes(content)
    cli("solve", name).refused(name, phrase)


def test_a_damaged_sheet(book):
    folder = beside_settings(book)
    patch(folder / "fleet.xlsx", b"</sheetData>", b"")
    assert "fleet.xlsx: is damaged" in refusal(folder)
