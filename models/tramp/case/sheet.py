"""Reads one CSV table as people save them."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from decomp.core.errors import InputError, suggestion
from decomp.core.text import folded, read_text
from decomp.models.tramp.case.layout import TEXT_COLUMNS
from decomp.models.tramp.case.numbers import marks_in_use, read_number

MAX_ROWS = 2_000_000

_SEPARATORS = ",;\t|"
_HEADER_LINES = 30
_BLANKS = " \t\u00a0\u202f\u200b\ufeff"

Lines = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class Sheet:
    """Rows by column name, without their empty cells, and the file's line for each."""

    path: Path
    columns: list[str]
    rows: list[dict[str, Any]]
    lines: list[int]

    def place(self, row: int, column: object = None) -> str:
        return f"{self.path}: row {self.lines[row]}" + (f", column {column}" if column else "")


def read_sheet(
    path: Path,
    required: Sequence[str],
    optional: Sequence[str] = (),
    encoding: str | None = None,
    decimal: str | None = None,
) -> Sheet:
    text = read_text(path, encoding)
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{path}: past the limit of {MAX_ROWS:,} rows")
    separator, start = _find_header(path, text, required)
    (number, header), *lines = _lines(path, text, separator)[start:]
    known = [*required, *optional]
    columns = _columns(f"{path}: row {number}", header, required, known)
    sheet = Sheet(path, [name for name in columns if name in known], [], [])
    for number, cells in lines:
        if not any(cells) or cells == header or (cells[0].startswith("#") and not any(cells[1:])):
            continue
        if any(cells[len(columns) :]) or any(
            c and not n for c, n in zip(cells, header, strict=False)
        ):
            raise InputError(
                f"{path}: row {number}: has a cell under no column name; "
                f"put quotes around a value that holds {separator!r}"
            )
        pairs = zip(columns, cells, strict=False)
        sheet.rows.append({name: cell for name, cell in pairs if cell and name in known})
        sheet.lines.append(number)
    _convert_numbers(sheet, separator, decimal)
    return sheet


def _lines(path: Path, text: str, separator: str) -> Lines:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    lines: Lines = []
    start = 1
    try:
        for cells in reader:
            lines.append((start, [cell.strip(_BLANKS) for cell in cells]))
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}: row {start}: {error}; is a quote left open?") from None
    return lines


def _key(cell: str) -> str:
    return re.sub(r"[\W_]+", "_", folded(cell)).strip("_")


def _find_header(path: Path, text: str, required: Sequence[str]) -> tuple[str, int]:
    """Return the separator and record that show most of the required columns."""
    head = "\n".join(text.split("\n", _HEADER_LINES)[:_HEADER_LINES])[:100_000]
    score, separator, index = 0, ",", 0
    for candidate in _SEPARATORS:
        for position, (_, cells) in enumerate(_lines(path, head, candidate)):
            if (found := len(set(map(_key, cells)) & set(required))) > score:
                score, separator, index = found, candidate, position
    if score < 2:
        raise InputError(f"{path}: no header row with the columns {', '.join(required)}")
    return separator, index


def _columns(place: str, header: list[str], required: Sequence[str], known: list[str]) -> list[str]:
    """Other columns are the user's own notes, unless they look like a misspelt one of ours."""
    columns = [_key(cell) for cell in header]
    for name in known:
        if columns.count(name) > 1:
            raise InputError(f"{place}: the column {name!r} stands twice")
    absent = [name for name in known if name not in columns]
    for cell, name in zip(header, columns, strict=True):
        if name not in known and (hint := suggestion(name, absent)):
            raise InputError(f"{place}: unknown column {cell!r}{hint}")
    for name in required:
        if name in absent:
            raise InputError(f"{place}: the column {name!r} is missing")
    return columns


def _convert_numbers(sheet: Sheet, separator: str, decimal: str | None) -> None:
    cells = {cell for row in sheet.rows for name, cell in row.items() if name not in TEXT_COLUMNS}
    marks = {decimal} if decimal else marks_in_use(cells)
    if not marks and separator == ",":
        marks = {"."}
    readings = {
        cell: {read_number(cell, mark) for mark in marks or ".,"} - {None} for cell in cells
    }
    for index, row in enumerate(sheet.rows):
        for name in row.keys() - TEXT_COLUMNS:
            if len(values := readings[row[name]]) != 1:
                cause = "is not a number"
                if values:
                    cause = (
                        "may have a decimal mark or a thousands separator; "
                        'set decimal = "." or "," under [files] in the TOML file'
                    )
                raise InputError(f"{sheet.place(index, name)}: {row[name][:40]!r} {cause}")
            row[name] = next(iter(values))
