"""A table of raw values, and its renderings. Users' text stays text in each."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from decomp.core.result import format_value

_LATEX = {c: f"\\{c}" for c in "&%$#_{}"} | {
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


@dataclass(frozen=True)
class Table:
    """A column is ``"heading"`` or ``("heading", format)``. A missing value is None."""

    title: str
    columns: Sequence[str | Sequence[str]]
    rows: Sequence[Sequence[Any]]
    note: str = ""

    @property
    def header(self) -> list[str]:
        return [printable(c if isinstance(c, str) else c[0]) for c in self.columns]

    @property
    def is_numeric(self) -> list[bool]:
        return [
            any(isinstance(row[index], int | float) for row in self.rows)
            for index in range(len(self.columns))
        ]

    @property
    def cells(self) -> list[list[str]]:
        formats = ["" if isinstance(column, str) else column[1] for column in self.columns]
        return [[_cell(*pair) for pair in zip(row, formats, strict=True)] for row in self.rows]

    @property
    def slug(self) -> str:
        return slug(self.title)

    def to_text(self) -> str:
        table = RichTable(
            box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0)
        )
        for heading, is_numeric in zip(self.header, self.is_numeric, strict=True):
            table.add_column(Text(heading), justify="right" if is_numeric else "left")
        for row in self.cells:
            table.add_row(*map(Text, row))
        Console(file=(text := io.StringIO()), width=10_000, color_system=None).print(table)
        lines = [line.rstrip() for line in text.getvalue().replace("\u2500", "-").splitlines()]
        return "\n".join([printable(self.title), *lines, *filter(None, [printable(self.note)])])

    def to_csv(self) -> str:
        """Numbers keep every digit. Text that a spreadsheet would run gets an apostrophe."""
        writer = csv.writer(text := io.StringIO(), lineterminator="\n")
        for row in [self.header, *self.rows]:
            writer.writerow([_inert(cell) if isinstance(cell, str) else cell for cell in row])
        return text.getvalue()

    def to_latex(self) -> str:
        """Needs the booktabs package."""
        header, *rows = (
            " & ".join(map(_latex, row)) + r" \\" for row in [self.header, *self.cells]
        )
        alignment = "".join("r" if is_numeric else "l" for is_numeric in self.is_numeric)
        caption = _latex(f"{self.title}. {self.note}".strip())
        lines = [
            *(r"\begin{table}", r"\centering", rf"\caption{{{caption}}}"),
            *(rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", header, r"\midrule", *rows),
            *(r"\bottomrule", r"\end{tabular}", r"\end{table}", ""),
        ]
        return "\n".join(lines)


def slug(title: str) -> str:
    return re.sub("[^a-z0-9]+", "-", title.lower()).strip("-")[:80]


def printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def _cell(value: Any, style: str) -> str:
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return (
            format(value, style)
            if style
            else format_value(value)
            if isinstance(value, float)
            else f"{value:,}"
        )
    return printable(str(value))


def _inert(text: str) -> str:
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in printable(text))
