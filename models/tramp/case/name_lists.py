"""Several names in one cell: a cargo's vessel types, or a scenario's closed routes."""

import csv
import io
import re
from collections.abc import Iterable

from decomp.core.errors import suggestion
from decomp.core.text import folded
from decomp.models.tramp.case.sheet import Sheet
from decomp.models.tramp.case.values import NOTHING

_EVERY = ("all", "any", "*")
_LOOSE = re.compile(r"[,|/+&\n]| and | or ")


def join_names(names: Iterable[str]) -> str:
    csv.writer(text := io.StringIO(), delimiter=";", lineterminator="").writerow(names)
    return text.getvalue() or "none"


def read_names(sheet: Sheet, column: str, kind: str, names: Iterable[str]) -> None:
    """Replace the column's texts by lists. "All" is left out where that means all."""
    known = {folded(name): name for name in names}
    for index, row in enumerate(sheet.rows):
        if column not in row:
            continue
        text = folded(row[column])
        if text not in known and text in _EVERY and column == "vessel_types":
            del row[column]
        elif text not in known and (text in NOTHING or text == "no"):
            row[column] = []
            if column == "vessel_types" and text != "none":
                del row[column]
        else:
            parts = _split(row[column], known)
            if unknown := [part for part in parts if folded(part) not in known]:
                hint = suggestion(unknown[0], known.values())
                sheet.reject(index, column, f"unknown {kind} {unknown[0][:40]!r}{hint}")
            else:
                row[column] = [known[folded(part)] for part in parts]


def _split(text: str, known: dict[str, str]) -> list[str]:
    """Semicolons part names for certain. Other signs do so unless they are part of a name."""
    if folded(text) in known:
        return [text]
    lines = csv.reader(text[:100_000].splitlines(), delimiter=";", skipinitialspace=True)
    pieces = (piece for line in lines for piece in line)
    parts = (
        p for piece in pieces for p in ([piece] if folded(piece) in known else _LOOSE.split(piece))
    )
    return [part.strip() for part in parts if part.strip()]
