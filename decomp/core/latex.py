"""A table as LaTeX that fits a thesis's page, with no package but booktabs."""

from collections.abc import Iterator, Sequence

from decomp.core.cells import printable
from decomp.core.panels import Column, panels, shares

_ESCAPES = {c: f"\\{c}" for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After a row's \\ these two would be read as its arguments.
    "[": "{[}",
    "*": "{*}",
}
# A float cannot break across pages, and LaTeX holds only so many unplaced ones.
_LINES, _FLOATS = 48, 10

Rows = Sequence[Sequence[str]]


def floats(
    title: str, note: str, header: Sequence[str], cells: Rows, is_numeric: Sequence[bool]
) -> str:
    parts = [
        part
        for panel in panels(header, cells, is_numeric)
        for part in _tabulars(panel, header, cells, is_numeric)
    ]
    lines = []
    for number, tabular in enumerate(parts):
        caption = _escaped(f"{title}, continued" if number else f"{title}. {note}".strip())
        lines += [r"\clearpage"] * (number > 0 and number % _FLOATS == 0)
        lines += [r"\begin{table}", r"\centering", rf"\caption{{{caption}}}"]
        lines += [r"\footnotesize\setlength{\tabcolsep}{3pt}", *tabular, r"\end{table}", ""]
    return "\n".join(lines)


def _tabulars(
    panel: list[Column], header: Sequence[str], cells: Rows, is_numeric: Sequence[bool]
) -> Iterator[list[str]]:
    widths = shares(panel)
    sides = ["r" if is_numeric[column.index] else "l" for column in panel]

    def line(row: Sequence[str]) -> str:
        texts = [_escaped(row[column.index]) for column in panel]
        if widths is None:
            return " & ".join(texts) + r" \\"
        ragged = (r"\raggedleft" if side == "r" else r"\raggedright" for side in sides)
        pairs = zip(ragged, texts, strict=True)
        return " & ".join(f"{side} {text}" for side, text in pairs) + r" \tabularnewline"

    layout = "".join(sides if widths is None else (rf"p{{{w:.3f}\linewidth}}" for w in widths))
    step = _LINES if widths is None else _LINES // 2
    for start in range(0, len(cells) or 1, step):
        yield [
            *(rf"\begin{{tabular}}{{{layout}}}", r"\toprule", line(header), r"\midrule"),
            *map(line, cells[start : start + step]),
            *(r"\bottomrule", r"\end{tabular}"),
        ]


def _escaped(text: str) -> str:
    return "".join(_ESCAPES.get(character, character) for character in printable(text))
