"""Fits a table to a page: text wraps, and columns that still do not fit move to a further panel."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

# Widths are in ems, and err on the wide side. 15 cm hold 53 of them at 8 pt.
PAGE = 53.0
LONGEST_WORD = 7.5
"""Text with a wider word breaks anywhere, in a column at least this wide."""
_PADDING, _BOLD = 0.76, 1.13


@dataclass(frozen=True)
class Column:
    """Its widths are with all text wrapped, with only the heading wrapped, and with none."""

    index: int
    least: float
    unwrapped: float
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


def shares(columns: Sequence[Column], page: float = PAGE) -> list[float] | None:
    """Return each column's share of the page if some must wrap, and otherwise None."""
    if sum(column.most + _PADDING for column in columns) <= page:
        return None
    widths, spare = [column.least for column in columns], max(page - _width(columns), 0.0)
    # Cells have the first claim on what is spare. Small needs are met in full, so that one long
    # name does not make every other column wrap.
    waiting = sorted((column.unwrapped - column.least, n) for n, column in enumerate(columns))
    for served, (want, n) in enumerate(waiting):
        is_small = want <= min(spare, LONGEST_WORD)
        given = want if is_small else min(want, spare / (len(waiting) - served))
        widths[n], spare = widths[n] + given, spare - given
    wants = [column.most - column.unwrapped for column in columns]
    part = min(spare / (sum(wants) or 1.0), 1.0)
    return [(width + part * want) / page for width, want in zip(widths, wants, strict=True)]


def is_roomy(columns: Sequence[Column]) -> bool:
    """Whether the page has room for twice the padding, with nothing wrapped."""
    return sum(column.most + 2 * _PADDING for column in columns) <= PAGE


@lru_cache(maxsize=4096)
def ems(text: str) -> float:
    return sum(map(_em, text))


def _em(letter: str) -> float:
    if letter in " ,.:;'-()/iljtfrI":
        return 0.4
    if letter.isascii() and letter not in "mwMW%@#&=+<>~^":
        return 0.76 if letter.isupper() else 0.58 if letter in "cksvxyz" else 0.64
    is_latin = unicodedata.name(letter, "").startswith("LATIN SMALL") and not letter.isascii()
    return 0.7 if is_latin else 1.0


def _column(index: int, heading: str, texts: set[str], is_numeric: bool) -> Column:
    def longest_word(text: str) -> float:
        return max(map(ems, re.split(" +", text)))

    title = _BOLD * longest_word(heading)
    body = max(map(longest_word, texts), default=0.0)
    least = max(min(title, LONGEST_WORD), body if is_numeric else min(body, LONGEST_WORD))
    unwrapped = max([least, *map(ems, texts)])
    breaks = title > LONGEST_WORD, body > LONGEST_WORD and not is_numeric
    return Column(index, least, unwrapped, max(unwrapped, _BOLD * ems(heading)), *breaks)


def _width(columns: Sequence[Column]) -> float:
    return sum(column.least + _PADDING for column in columns)


def _filled(columns: list[Column], keys: int, room: float) -> list[list[Column]]:
    found = [columns[:keys]]
    for column in columns[keys:]:
        if len(found[-1]) > keys and _width([*found[-1], column]) > room:
            found.append(columns[:keys])
        found[-1].append(column)
    return found
