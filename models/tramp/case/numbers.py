"""Numbers as spreadsheets write them, in either decimal convention."""

import re
from collections.abc import Iterable

_SPACING = re.compile("(?<=[0-9])[ '\u2019\u00a0\u202f\u2009](?=[0-9]{3}(?![0-9]))")
_DOLLARS = re.compile(r"^(US\$|USD|\$)\s*|(?<=^-)\$|\s*(USD|\$)$", re.IGNORECASE)
# The minus sign, and the full-width digits and signs of East Asian keyboards.
_PLAIN = {0x2212: ord("-")} | {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}
_WITH_UNIT = re.compile(r"(-?)([^-+0-9.,]*)([-+0-9.,](?:[0-9.,'\u2019\s]*[0-9])?)([^0-9]*3?)")
_OTHER = {".": ",", ",": "."}


def read_number(text: str, mark: str) -> float | None:
    """Read with the decimal ``mark``; the other sign may group thousands. None if it is none."""
    text = text.translate(_PLAIN)
    text = _DOLLARS.sub("", _SPACING.sub("", text)).strip()
    point, group = re.escape(mark), re.escape(_OTHER[mark])
    whole = f"[0-9]*|[1-9][0-9]{{0,2}}({group}[0-9]{{2,3}})*{group}[0-9]{{3}}"
    found = re.fullmatch(rf"([+-]?(?:{whole})({point}[0-9]*)?([eE][+-]?[0-9]+)?)\s*(%?)", text)
    if found is None:
        return None
    try:
        value = float(found[1].replace(_OTHER[mark], "").replace(mark, "."))
    except ValueError:
        return None
    return value / 100 if text.endswith("%") else value


def marks_in_use(cells: Iterable[str]) -> set[str]:
    """Return the decimal marks that some cell can only be read with."""
    marks = set()
    for cell in cells:
        fitting = [mark for mark in _OTHER if read_number(cell, mark) is not None]
        if len(fitting) == 1:
            marks.add(fitting[0])
    return marks


def split_unit(text: str) -> tuple[str, str]:
    """Part "55,000 mt" or "EUR 25/t" into the number and the words around it."""
    if found := re.fullmatch(r"\((.+)\)", text):  # an accountant's minus
        text = f"-{found[1]}"
    found = _WITH_UNIT.fullmatch(text.translate(_PLAIN))
    return (found[1] + found[3], f"{found[2]} {found[4]}".strip()) if found else (text, "")
