"""Measures and wraps a figure's text, in points."""

import re
import unicodedata
from functools import cache

from matplotlib.font_manager import FontProperties, findfont, get_font

from decomp.core.cells import printable

SIZE = 8.5
"""All text. It stays above 8 pt in a figure that is shrunk to 14 cm."""


def width(text: str, bold: bool = False) -> float:
    """Browsers fall back on narrower fonts than Matplotlib's, so this is an upper bound."""
    return max(sum(_advance(letter, bold) for letter in line) for line in text.split("\n"))


@cache
def _advance(letter: str, bold: bool) -> float:
    if unicodedata.combining(letter):
        return 0.0
    font = get_font(
        findfont(FontProperties(family="DejaVu Sans", weight="bold" if bold else "normal"))
    )
    if not font.get_char_index(ord(letter)):
        return 1.15 * SIZE
    font.set_size(100, 72)
    return float(font.load_char(ord(letter)).linearHoriAdvance) / 65536 / 100 * SIZE


def shortened(text: str, room: float, bold: bool = False) -> str:
    """Cut out the middle, since names that are alike mostly differ at an end."""
    text = printable(text)
    if width(text, bold) <= room:
        return text
    ends = range(min(len(text) // 2, int(room)), 0, -1)
    trials = (f"{text[:end]}\u2026{text[-end:]}" for end in ends)
    return next((trial for trial in trials if width(trial, bold) <= room), "\u2026")


def wrapped(text: str, room: float, most_lines: int = 4) -> str:
    lines = [""]
    for word in re.findall(r" *[^ :]*:?", printable(text)):
        for piece in [word] if width(word) <= room else word:
            if lines[-1] and len(lines) < most_lines and width(lines[-1] + piece) > room:
                lines.append(piece.lstrip())
            else:
                lines[-1] += piece
    return "\n".join([*lines[:-1], shortened(lines[-1], room)])
