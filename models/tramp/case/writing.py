"""Writes a case to edit, as TOML and CSV files or as one workbook."""

import csv
import io
import logging
from datetime import date, datetime
from pathlib import Path
from typing import Any

from decomp.core.errors import DecompError, InputError
from decomp.core.text import write_bytes
from decomp.models.tramp.case import first_version
from decomp.models.tramp.case.columns import FURTHER, MAIN
from decomp.models.tramp.case.draft import Draft, draft_of, is_drawn
from decomp.models.tramp.case.grid import FORMULA
from decomp.models.tramp.case.layout import (
    ESTIMATES_FILE,
    FORMAT_VERSION,
    SETTINGS_FILE,
    WORKBOOK_FILE,
    is_spreadsheet,
)
from decomp.models.tramp.instance import Instance

UNITS = "Money is in USD; cargo, fuel and CO2 are in tonnes."

_FILES = (SETTINGS_FILE, ESTIMATES_FILE, *(f"{t.names[0]}.csv" for t in (*MAIN, *FURTHER)))
_WIDEST = 45


def write_case(
    path: Path, instance: Instance, seed: int, overwrite: bool, xlsx: bool = False
) -> list[Path]:
    """Write any instance so that reading gives it back. ``seed`` is that of drawn scenarios."""
    draft = draft_of(instance, seed, [UNITS])
    document = instance.to_document()
    cells = (cell for rows in draft.tables.values() for row in rows for cell in row.values())
    needs_guard = any(isinstance(cell, str) and FORMULA.match(cell) for cell in cells)
    if xlsx or is_spreadsheet(path) or needs_guard:
        return write_draft(path, draft, overwrite, xlsx)
    if not (is_drawn(instance, seed) and first_version.fits(document)):
        return write_draft(path, draft, overwrite, xlsx)
    files = {SETTINGS_FILE: first_version.settings_text(document, seed).encode()}
    for name in (table.names[0] for table in MAIN):
        files[f"{name}.csv"] = _csv(draft, name)
    return _write(path, files, overwrite)


def write_draft(path: Path, draft: Draft, overwrite: bool, xlsx: bool) -> list[Path]:
    """``path`` is a folder, or the workbook itself."""
    if is_spreadsheet(path):
        if path.suffix.lower() != ".xlsx":
            raise InputError(f"{path}: a workbook is written as .xlsx")
        return _write(path.parent, {path.name: _workbook(draft)}, overwrite, is_own=False)
    if xlsx:
        return _write(path, {WORKBOOK_FILE: _workbook(draft)}, overwrite)
    files = {f"{name}.csv": _csv(draft, name) for name in draft.tables}
    return _write(path, {SETTINGS_FILE: _toml(draft)} | files, overwrite)


def _write(
    folder: Path, files: dict[str, bytes], overwrite: bool, is_own: bool = True
) -> list[Path]:
    for path in (folder / name for name in files):
        if path.exists() and not overwrite:
            raise InputError(f"{path}: exists; choose another folder or pass --force")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise DecompError(f"{folder}: cannot be created: {error.strerror}") from None
    for name, content in files.items():
        write_bytes(folder / name, content)
    left = [name for name in _FILES if name not in files and (folder / name).exists()]
    if is_own and left and (SETTINGS_FILE in files or SETTINGS_FILE in left):
        logging.getLogger("decomp").warning(
            "%s: still holds %s, which will be read as part of the case", folder, ", ".join(left)
        )
    return [folder / name for name in files]


def _toml(draft: Draft) -> bytes:
    lines = [*(f"# {remark}" for remark in draft.remarks), f'format = "{FORMAT_VERSION}"']
    lines += [f"{key} = {value}" for key, value in draft.settings.items() if "." not in key]
    if spot := [f"{key[5:]} = {value}" for key, value in draft.settings.items() if "." in key]:
        lines += ["", "[spot]", *spot]
    lines += ["", "# Needed only where a table is ambiguous.", "[files]", '# encoding = "cp1250"']
    return "\n".join([*lines, '# decimal = ","', '# date_order = "day-month"', ""]).encode()


def _csv(draft: Draft, name: str) -> bytes:
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(header := draft.header(name))
    for row in draft.tables[name]:
        writer.writerow(_csv_cell(row.get(key)) for key in header)
    # Without the mark, Excel reads accents in its own code page.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def _csv_cell(value: Any) -> Any:
    if isinstance(value, datetime):
        return value.isoformat(" ", "minutes")
    return f"'{value}" if isinstance(value, str) and FORMULA.match(value) else value


def _workbook(draft: Draft) -> bytes:
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.active)
    settings = {"format": FORMAT_VERSION} | draft.settings
    sheet = _add_sheet(book, "settings", ["setting", "value"], list(map(list, settings.items())))
    for row, remark in enumerate(draft.remarks, start=len(settings) + 3):
        sheet.cell(row, 1, f"# {remark}")
    for name, rows in draft.tables.items():
        header = draft.header(name)
        _add_sheet(book, name, header, [[row.get(key) for key in header] for row in rows])
    book.save(content := io.BytesIO())
    return content.getvalue()


def _add_sheet(book: Any, name: str, header: list[str], rows: list[list[Any]]) -> Any:
    from openpyxl.styles import Font
    from openpyxl.utils.exceptions import IllegalCharacterError

    sheet = book.create_sheet(name)
    sheet.freeze_panes = "A2"
    for row, values in enumerate([header, *rows], start=1):
        for column, value in enumerate(values, start=1):
            try:
                _set(sheet.cell(row, column), value)
            except IllegalCharacterError:
                raise InputError(f"{value!r:.40} has a character that no workbook holds") from None
    for index, cell in enumerate(sheet[1]):
        cell.font = Font(bold=True)
        longest = max(len(str(values[index] or "")) for values in [header, *rows])
        sheet.column_dimensions[cell.column_letter].width = min(longest + 3, _WIDEST)
    return sheet


def _set(cell: Any, value: Any) -> None:
    if isinstance(value, float) and float(f"{value:.16g}") != value:
        # openpyxl writes 16 digits of a number, but a text as it is.
        cell.value, cell.data_type = repr(value), "n"
        return
    cell.value = value
    if isinstance(value, str):
        cell.data_type, cell.number_format = "s", "@"
    elif isinstance(value, date):
        cell.number_format = "yyyy-mm-dd hh:mm" if isinstance(value, datetime) else "yyyy-mm-dd"
