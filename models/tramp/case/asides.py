"""Tells a table's records from the totals and notes among and below them."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from decomp.core.text import folded
from decomp.models.tramp.case.columns import SCENARIOS, STAND_INS, VESSEL_TYPES
from decomp.models.tramp.case.grid import Cell, filled, text_of
from decomp.models.tramp.case.sheet import Sheet

_SUMS = r"(grand |sub-? ?)?(totals?|totalt|totaal|sum|summe|gesamt)"
_TOTAL = re.compile(rf"{_SUMS}( \(.*\)| \d+ \w+)? ?:?")
_SUMMARY = re.compile(rf"\b({_SUMS}|average|avg|mean|count|min|max|minimum|maximum)\b|^=")
_NOTE = re.compile(
    r"[*†(#]|//|--|\d\) |(sources?|notes?|nb|n\.b|remarks?|comments?|prepared|updated|last updated"
    r"|printed|generated|exported|as of|all (figures|amounts|values|rates|prices)|page \d|end of)\b"
)
_CONDITIONS = {column.name for column in SCENARIOS.columns}


@dataclass(frozen=True)
class Line:
    """A row below the header: all its cells, and those of the columns in use by name."""

    number: int
    cells: list[Cell]
    values: dict[str, Cell]
    follows_gap: bool


def sort_out(sheet: Sheet, lines: list[Line], known: Collection[str]) -> Iterator[tuple[Line, str]]:
    """Yield each line with "a total", "a note", or "" for a record.

    ``known`` are the scenarios that another table names, folded.
    """
    whole = [_is_whole(sheet, line) for line in lines]
    last = max((index for index, is_whole in enumerate(whole) if is_whole), default=-1)
    # Where empty rows part the records too, one more says nothing.
    gaps_tell = not any(line.follows_gap for line in lines[1 : last + 1])
    known = {*known, *(_scenario(line) for line, ok in zip(lines, whole, strict=True) if ok)}
    is_apart = False
    for index, line in enumerate(lines):
        is_below = index > last >= 0
        is_apart = is_apart or (is_below and gaps_tell and line.follows_gap)
        if whole[index]:
            verdict = ""
        elif "scenario" in line.values and line.values.keys() <= _CONDITIONS:
            is_known = _scenario(line) in known
            verdict = "" if is_known else _bare_scenario(sheet, line, is_apart)
        else:
            verdict = _partial(sheet, line, is_apart, lines)
        is_apart = is_apart or (is_below and bool(verdict))
        yield line, verdict


def _scenario(line: Line) -> str:
    return folded(text_of(line.values.get("scenario", "")))


def _has_digit(cell: Cell) -> bool:
    return any(sign.isdecimal() for sign in text_of(cell))


def _is_whole(sheet: Sheet, line: Line) -> bool:
    """Whether it has all that a record needs, so that even a ship called Total is one."""
    names = []
    for name in sheet.table.required:
        cell = line.values.get(name, line.values.get(STAND_INS.get(name, ""), ""))
        is_text = sheet.table.column(name).kind == "text"
        if cell == "" or not (is_text or _has_digit(cell)):
            return False
        names += [text_of(cell)] if is_text else []
    if len(names) == 1 and _TOTAL.fullmatch(folded(names[0])):
        return False
    return len(sheet.table.required) > 1 or any(map(_has_digit, filled(line.cells)[bool(names) :]))


def _bare_scenario(sheet: Sheet, line: Line, is_apart: bool) -> str:
    """A name without a cargo is a scenario without spot cargoes, unless it reads like a note."""
    name = _scenario(line)
    if _TOTAL.fullmatch(name):
        return "a total"
    if "probability" in line.values and re.fullmatch(
        r"[\d.,% ]+", text_of(line.values["probability"])
    ):
        return ""
    length = len(name.split())
    if _NOTE.match(name) or ": " in name or length > 5 or (is_apart and length > 1):
        return "a note"
    if len(line.values) == 1 and sheet.table is not SCENARIOS and (is_apart or length > 2):
        cause = f"{text_of(line.values['scenario'])!r} is read as a scenario without spot cargoes"
        sheet.context.warn(f"{sheet.source}: row {line.number}", f"{cause}; begin a note with #")
    return ""


def _partial(sheet: Sheet, line: Line, is_apart: bool, lines: list[Line]) -> str:
    """Anything that may be a record with a cell missing stays one, and is refused later."""
    texts = filled(line.cells)
    first = folded(texts[0])
    labels = [text for text in texts if re.search(r"[^\W\d]{2}", text)]
    kinds = [sheet.table.column(name).kind for name in line.values if name != "scenario"]
    if kinds.count("text") <= 1 and any(_SUMMARY.search(folded(text)) for text in labels[:2]):
        return "a total"
    is_further_speed = sheet.table is VESSEL_TYPES
    if not (labels or {"text", "day"} & set(kinds) or is_further_speed) and line is lines[-1]:
        return "a total"
    if _NOTE.match(first) or ": " in first or first.endswith(":") or len(first.split()) > 4:
        return "a note"
    if len(sheet.table.required) <= 2:  # a short row is a record here
        return "a note" if is_apart and len(texts) == 1 and " " in first else ""
    if len(texts) == 1:
        is_unsplit = len(re.findall(r"[,;\t|]", texts[0])) >= len(sheet.table.required) - 1
        return "" if is_unsplit else "a note"
    is_short = len(texts) == 2 and (" " in first or kinds.count("text") < 2)
    is_prose = not any(map(_has_digit, texts)) and len(" ".join(texts).split()) > len(texts) + 2
    return "a note" if not line.values or (is_apart and (is_short or is_prose)) else ""
