"""Fits a table to a page: text wraps, and columns that still do not fit move to a further panel."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

# Widths are in ems, and err on the wide side. 15 cm hold 53 of them at 8 pt.
PAGE = 52.0
LONGEST_WORD = 7.5
"""Text with a wider word breaks anywhere, in a column at least this wide."""
_PADDING, _BOLD = 0.8, 1.13


@dataclass(frozen=True)
class Column:
    """``least`` is its width with all text wrapped, and ``most`` with none."""

    index: int
    least: float
    most: float
    breaks_heading: bool
    breaks_cells: bool


def panels(
    header: Sequence[str], cells: Sequence[Sequence[str]], is_numeric: Sequence[bool]
) -> list[list[Column]]:
    """Return each panel's columns. All begin with those that tell the rows apart."""
    columns = [
        _column(index, heading, {row[index] for row in cells}, is_numeric[index])
        for index, heading in enumerate(header)
    ]
    if _width(columns) <= PAGE:
        return [columns]
    keys = next((n for n in (1, 2) if len({tuple(row[:n]) for row in cells}) == len(cells)), 3)
    keys = min(keys, len(columns) - 1)
    fewest = len(_filled(columns, keys, PAGE))
    # As even as they can be, so that no column stands alone.
    trials = (_filled(columns, keys, room) for room in range(20, int(PAGE) + 1))
    return next(found for found in trials if len(found) == fewest)


@lru_cache(maxsize=4096)
def ems(text: str) -> float:
    return sum(map(_em, text))


def _em(letter: str) -> float:
    if letter in " ,.:;'-()/iljtfrI":
        return 0.4
    if letter.isascii() and letter not in "mwMW%@#&=+<>~^":
        return 0.76 if letter.isupper() else 0.64
    is_latin = unicodedata.name(letter, "").startswith("LATIN SMALL") and not letter.isascii()
    return 0.7 if is_latin else 1.0


def _column(index: int, heading: str, texts: set[str], is_numeric: bool) -> Column:
    def longest_word(text: str) -> float:
        return max(map(ems, re.split(" +", text)))

    title = _BOLD * longest_word(heading)
    body = max(map(longest_word, texts), default=0.0)
    most = max([_BOLD * ems(heading), *map(ems, texts)])
    least = max(min(title, LONGEST_WORD), body if is_numeric else min(body, LONGEST_WORD))
    return Column(index, least, most, title > LONGEST_WORD, body > LONGEST_WORD and not is_numeric)


def _width(columns: Sequence[Column]) -> float:
    return sum(column.least + _PADDING for column in columns)


def _filled(columns: list[Column], keys: int, room: float) -> list[list[Column]]:
    found = [columns[:keys]]
    for column in columns[keys:]:
        if len(found[-1]) > keys and _width([*found[-1], column]) > room:
            found.append(columns[:keys])
        found[-1].append(column)
    return found


def shares(columns: Sequence[Column], is_numeric: Sequence[bool]) -> list[float] | None:
    """Return each column's share of the page if some must wrap, and otherwise None."""
    if sum(column.most + _PADDING for column in columns) <= PAGE:
        return None
    # Text has the first claim on what is spare, since only the headings of numbers wrap.
    wants = [(c.most - c.least) * (0.2 if is_numeric[c.index] else 1.0) for c in columns]
    part = min(max(PAGE - _width(columns), 0.0) / (sum(wants) or 1.0), 1.0)
    return [(c.least + part * want) / PAGE for c, want in zip(columns, wants, strict=True)]
