"""Reads the sheets of an .xlsx workbook."""

import re
import unicodedata
import warnings
import zipfile
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from decomp.core.errors import InputError
from decomp.core.text import MAX_FILE_BYTES
from decomp.models.tramp.case.grid import BLANKS, Cell, Grid, Percent, Row, Unreadable
from decomp.models.tramp.case.layout import WORKBOOKS

_MOST_COLUMNS = 1000
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_CURRENCY = re.compile(r"[€£¥]|\b(EUR|GBP|NOK|DKK|SEK|JPY|CNY|CHF|kr)\b|R\$")
_LITERALS = re.compile(r'"[^"]*"|\\.')


class Workbook:
    def __init__(self, path: Path) -> None:
        _check_container(path)
        self.path = path
        # openpyxl gives a formula or its stored result, never both.
        self._formulas = _load(path, results=False)
        self._results: Any = None
        sheets = [sheet for sheet in self._formulas.worksheets if _has_content(sheet)]
        self.hidden = {sheet.title for sheet in sheets if sheet.sheet_state != "visible"}
        self.titles: list[str] = [sheet.title for sheet in sheets]

    def source(self, title: str) -> str:
        return f"{self.path}: sheet {title!r}"

    def grid(self, title: str) -> Grid:
        sheet, source = self._formulas[title], self.source(title)
        found: dict[int, dict[int, Cell]] = {}
        results = []
        # iter_rows would fill the whole rectangle out to the farthest formatted cell.
        for (row, column), cell in sheet._cells.items():
            if cell.data_type == "f":
                results.append(value := self._result(title, cell))
            else:
                value = _value(cell)
            if value != "":
                if column > _MOST_COLUMNS:
                    raise InputError(f"{source}: cell {cell.coordinate} lies past column 1,000")
                found.setdefault(row, {})[column] = value
        for merged in sheet.merged_cells.ranges:
            # What spans rows holds for each. What spans columns is a title or a group's heading.
            if (value := found.get(merged.min_row, {}).get(merged.min_col, "")) != "":
                for row in found.keys() & range(merged.min_row, merged.max_row + 1):
                    found[row][merged.min_col] = value
        remarks = ["is hidden, and is read all the same"] if title in self.hidden else []
        hidden = [row for row, size in sheet.row_dimensions.items() if size.hidden and row in found]
        if hidden:
            remarks.append(f"row {min(hidden)}: hidden rows are read too ({len(hidden)} in all)")
        if len(results) > 1 and all(result == 0 for result in results):
            remarks.append("every formula gives 0; recalculate the workbook and save it")
        return Grid(source, _rows(found), remarks=[f"{source}: {remark}" for remark in remarks])

    def _result(self, title: str, cell: Any) -> Cell:
        self._results = self._results or _load(self.path, results=True)
        stored = self._results[title][cell.coordinate]
        if stored.value is None and stored.data_type == "n":
            cause = "is a formula without a stored result; open the workbook and save it again"
            return Unreadable(str(getattr(cell.value, "text", cell.value)), cause)
        return _value(stored)


def _check_container(path: Path) -> None:
    if path.suffix.lower() not in WORKBOOKS:
        raise InputError(f"{path}: {path.suffix} files are not read; save it as .xlsx")
    try:
        with path.open("rb") as file:
            if file.read(len(_OLD_EXCEL)) == _OLD_EXCEL:
                cause = "has a password or is an old .xls file; save it as .xlsx without one"
                raise InputError(f"{path}: {cause}")
            size = sum(member.file_size for member in zipfile.ZipFile(file).infolist())
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise InputError(f"{path}: is damaged, or not an .xlsx workbook; save it again") from None
    if size > MAX_FILE_BYTES:
        limit = MAX_FILE_BYTES // 2**20
        raise InputError(f"{path}: larger than the limit of {limit} MiB once unpacked")


def _load(path: Path, results: bool) -> Any:
    import openpyxl

    try:
        with warnings.catch_warnings(), path.open("rb") as file:
            # They are about styles and extensions, which hold no data.
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(file, data_only=results, keep_links=False)
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        cause = str(error).partition("\n")[0][:80] or type(error).__name__
        raise InputError(f"{path}: is damaged, or not an .xlsx workbook: {cause}") from None
    if not book.worksheets:
        raise InputError(f"{path}: has no sheet that can be read; save it as an Excel Workbook")
    return book


def _has_content(sheet: Any) -> bool:
    return any(cell.value is not None for cell in sheet._cells.values())


def _value(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e":
        return Unreadable(str(value), "is a spreadsheet error")
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        if sign := _CURRENCY.search(cell.number_format):
            return Unreadable(f"{value:.15g}", f"is shown in {sign[0]}; convert the amounts to USD")
        return Percent(value) if "%" in _LITERALS.sub("", cell.number_format) else float(value)
    if isinstance(value, timedelta):
        return value / timedelta(days=1)
    if isinstance(value, time) or (isinstance(value, date) and value.year < 1950):
        return Unreadable(str(value), "is a small number shown as a date or time; reformat it")
    if isinstance(value, date):
        return value if isinstance(value, datetime) else datetime.combine(value, time())
    return unicodedata.normalize("NFC", str(value).replace("_x000D_", "")).strip(BLANKS)


def _rows(found: dict[int, dict[int, Cell]]) -> list[Row]:
    """One empty row stands for each run of them."""
    rows: list[Row] = []
    for number, cells in sorted(found.items()):
        if rows and rows[-1][0] < number - 1:
            rows.append((number - 1, []))
        rows.append((number, [cells.get(column, "") for column in range(1, max(cells) + 1)]))
    return rows
