"""Tells a table's records from the totals and notes among and below them."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from decomp.core.text import folded
from decomp.models.tramp.case.columns import SCENARIOS, STAND_INS, VESSEL_TYPES
from decomp.models.tramp.case.grid import Cell, filled, text_of
from decomp.models.tramp.case.sheet import Sheet
from decomp.models.tramp.case.units import words

_DIGIT = re.compile(r"\d")
_SUMS = r"(grand |sub-? ?)?(totals?|totalt|totaal|sum|summe|gesamt)"
_TOTAL = re.compile(rf"{_SUMS}( \(.*\)| \d+ \w+)? ?:?")
_SUMMARY = re.compile(rf"\b({_SUMS}|average|avg|mean|count|min|max|minimum|maximum)\b|^=")
_NOTE = re.compile(
    r"[*†(#]|//|--|\d\) |(sources?|notes?|nb|n\.b|remarks?|comments?|prepared|updated|last updated"
    r"|printed|generated|exported|as of|all (figures|amounts|values|rates|prices)|page \d|end of)\b"
)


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
    needed = {name: sheet.table.column(name).kind == "text" for name in sheet.table.required}
    whole = [_is_whole(needed, line) for line in lines]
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
        elif "scenario" in line.values and _has_no_cargo(sheet, line):
            is_known = _scenario(line) in known
            verdict = "" if is_known else _bare_scenario(sheet, line, is_apart)
        else:
            verdict = _partial(sheet, line, is_apart, lines)
        is_apart = is_apart or (is_below and bool(verdict))
        yield line, verdict


def _scenario(line: Line) -> str:
    return folded(text_of(line.values.get("scenario", "")))


def _has_no_cargo(sheet: Sheet, line: Line) -> bool:
    return sheet.table is SCENARIOS or not line.values.keys() & {*sheet.table.required, "laycan"}


def _has_digit(cell: Cell) -> bool:
    return bool(_DIGIT.search(text_of(cell)))


def _is_whole(needed: dict[str, bool], line: Line) -> bool:
    """Whether it has all that a record needs, so that even a ship called Total is one.

    ``needed`` says of each required column whether it holds text.
    """
    names = []
    for name, is_text in needed.items():
        cell = (
            line.values[name]
            if name in line.values
            else line.values.get(STAND_INS.get(name, ""), "")
        )
        if cell == "" or not (is_text or _has_digit(cell)):
            return False
        names += [text_of(cell)] if is_text else []
    # A total may fill its other names alike, as with "all" or a dash.
    if names and _TOTAL.fullmatch(folded(names[0])) and (len(names) == 1 or _are_alike(names[1:])):
        return False
    return len(needed) > 1 or any(map(_has_digit, filled(line.cells)[bool(names) :]))


def _are_alike(names: list[str]) -> bool:
    return len(names) > 1 and len(set(names)) == 1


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
    if (
        not words(name)
        or _NOTE.match(name)
        or ": " in name
        or length > 5
        or (is_apart and length > 1)
    ):
        return "a note"
    if len(line.values) == 1 and (is_apart or sheet.table is not SCENARIOS):
        cause = f"{text_of(line.values['scenario'])!r} is read as a scenario without spot cargoes"
        advice = "give it a probability to confirm that, or begin a note with #"
        sheet.context.warn(f"{sheet.source}: row {line.number}", f"{cause}; {advice}")
    return ""


def _partial(sheet: Sheet, line: Line, is_apart: bool, lines: list[Line]) -> str:
    """Anything that may be a record with a cell missing stays one, and is refused later."""
    texts = filled(line.cells)
    first = folded(texts[0])
    labels = [text for text in texts if re.search(r"[^\W\d]{2}", text)]
    kinds = [sheet.table.column(name).kind for name in line.values if name != "scenario"]
    has_filler = _TOTAL.fullmatch(first) and _are_alike(texts[1:3])
    if (kinds.count("text") <= 1 or has_filler) and any(
        _SUMMARY.search(folded(text)) for text in labels[:2]
    ):
        return "a total"
    is_further_speed = sheet.table is VESSEL_TYPES
    if not (labels or {"text", "day"} & set(kinds) or is_further_speed) and line is lines[-1]:
        return "a total"
    if _NOTE.match(first) or ": " in first or first.endswith(":") or len(first.split()) > 4:
        return "a note"
    if len(sheet.table.required) <= 2:  # a short row is a record here
        is_note = len(texts) == 1 and (not words(first) or (is_apart and " " in first))
        return "a note" if is_note else ""
    if len(texts) == 1:
        is_unsplit = len(re.findall(r"[,;\t|]", texts[0])) >= len(sheet.table.required) - 1
        return "" if is_unsplit else "a note"
    is_short = len(texts) == 2 and (" " in first or kinds.count("text") < 2)
    is_prose = not any(map(_has_digit, texts)) and len(" ".join(texts).split()) > len(texts) + 2
    return "a note" if not line.values or (is_apart and (is_short or is_prose)) else ""
