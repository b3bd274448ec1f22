"""Finds a table's header among a grid's first rows."""

from dataclasses import dataclass
from itertools import zip_longest

from decomp.models.tramp.case.columns import Table
from decomp.models.tramp.case.context import Context
from decomp.models.tramp.case.grid import HEADER_ROWS, Cell, Row, filled, text_of
from decomp.models.tramp.case.headings import likeness, meaning
from decomp.models.tramp.case.units import foreign_words, read_unit, words


@dataclass(frozen=True)
class Header:
    """It takes up the grid's rows from ``start`` to before ``end``."""

    cells: list[str]
    start: int
    end: int
    score: tuple[int, int, int]


def find_header(table: Table, rows: list[Row]) -> Header:
    """Return the row that shows most of the required columns, with any second row of it."""
    head = [[text_of(cell) for cell in cells] for _, cells in rows[: HEADER_ROWS + 1]]
    best = Header([], 0, 0, (0, 0, 0))
    for index, cells in enumerate(head):
        if (score := likeness(table, cells)) > best.score:
            best = Header(cells, index, index + 1, score)
    if best.score[0] < len(table.required):
        for index in range(max(best.start - 1, 0), min(best.start + 1, len(head) - 1)):
            cells = _joined(table, head[index], head[index + 1])
            if (score := likeness(table, cells))[0] > best.score[0]:
                best = Header(cells, index, index + 2, score)
    if best.end < len(head) and _holds_units(table, best.cells, head[best.end]):
        pairs = zip_longest(best.cells, head[best.end], fillvalue="")
        cells = [f"{name} ({unit.strip('()[]')})" if words(unit) else name for name, unit in pairs]
        return Header(cells, best.start, best.end + 1, best.score)
    return best


def _joined(table: Table, upper: list[str], lower: list[str]) -> list[str]:
    """Put a group's heading, such as "Laycan", before the "from" and "to" beneath it."""
    cells, group = [], ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        group = above or group
        both = f"{group} {below}"
        is_grouped = below and below != above and meaning(table, both)
        cells.append(both if is_grouped else below or above)
    return cells


def _holds_units(table: Table, header: list[str], cells: list[str]) -> bool:
    given = [(name, cell) for name, cell in zip_longest(header, cells, fillvalue="") if cell]
    units = [read_unit(words(cell)) for _, cell in given]
    kinds = [(found := meaning(table, name)) and found.column.kind for name, _ in given]
    has_name = any(kind == "text" and words(c) for kind, (_, c) in zip(kinds, given, strict=True))
    has_number = any(cell[0].isdecimal() and not cell.startswith("000") for _, cell in given)
    return bool(given) and None not in units and not (has_name or has_number)


def doubt_titles(rows: list[Row], width: int, source: str, context: Context) -> None:
    """A title is passed over without a word, unless it may be a record or names a unit."""
    for number, cells in rows:
        texts = filled(cells)
        if len(texts) >= max(width, 3):
            context.warn(f"{source}: row {number}", f"skipped {quoted(cells)}, above the header")
        elif foreign := foreign_words(" ".join(texts)):
            cause = f"the title says {foreign[0]!r}, but only a unit in a column's heading counts"
            context.warn(f"{source}: row {number}", cause)


def quoted(cells: list[Cell]) -> str:
    text = ", ".join(filled(cells))
    return repr(text if len(text) <= 60 else f"{text[:57]}...")
