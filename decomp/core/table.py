"""A table of raw values, and its renderings. Users' text stays text in each."""

import csv
import io
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from html import escape
from typing import TYPE_CHECKING, Any

from decomp.core.arguments import require_choice
from decomp.core.cells import cell, column_style, is_number
from decomp.core.cells import format_value as format_value
from decomp.core.cells import printable as printable
from decomp.core.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame

_NOTEBOOK_ROWS = 60


@dataclass(frozen=True)
class Table:
    """A column is ``"heading"`` or ``("heading", format)``. A missing value is None.

    A column without a format gets one that suits all of its numbers or dates.
    """

    title: str
    columns: Sequence[str | Sequence[str]]
    rows: Sequence[Sequence[Any]]
    note: str = ""

    def __post_init__(self) -> None:
        for number, row in enumerate(self.rows, start=1):
            if len(row) != len(self.columns):
                raise InputError(
                    f"table {self.title!r}: row {number} has {len(row)} cells "
                    f"for {len(self.columns)} columns"
                )

    @property
    def header(self) -> list[str]:
        return [printable(c if isinstance(c, str) else c[0]) for c in self.columns]

    @property
    def is_numeric(self) -> list[bool]:
        return [
            any(is_number(row[index]) for row in self.rows)
            or {row[index] is None for row in self.rows} == {True}
            for index in range(len(self.columns))
        ]

    @property
    def cells(self) -> list[list[str]]:
        styles = self._styles
        return [[cell(*pair) for pair in zip(row, styles, strict=True)] for row in self.rows]

    @property
    def _styles(self) -> list[str]:
        given = ("" if isinstance(column, str) else column[1] for column in self.columns)
        return [
            style or column_style([row[index] for row in self.rows])
            for index, style in enumerate(given)
        ]

    @property
    def slug(self) -> str:
        return slug(self.title)

    def to_text(self) -> str:
        """Return the table as the command line prints it."""
        from rich import box
        from rich.console import Console
        from rich.table import Table as RichTable
        from rich.text import Text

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
            writer.writerow([_inert(each) if isinstance(each, str) else each for each in row])
        return text.getvalue()

    def to_latex(self) -> str:
        """Needs the booktabs package. A table too large for a page becomes several."""
        from decomp.core.latex import floats

        return floats(self.title, self.note, self.header, self.cells, self.is_numeric)

    def to_pandas(self) -> "DataFrame":
        """Return the raw values."""
        from pandas import DataFrame

        return DataFrame([list(row) for row in self.rows], columns=self.header)

    def _repr_html_(self) -> str:
        shown = replace(self, rows=self.rows[:_NOTEBOOK_ROWS])
        head = "".join(f"<th>{escape(heading)}</th>" for heading in self.header)
        body = "".join(
            f"<tr>{''.join(f'<td>{escape(text)}</td>' for text in row)}</tr>" for row in shown.cells
        )
        hidden = len(self.rows) - len(shown.rows)
        note = f"{self.note} {f'{hidden:,} more rows are not shown.' if hidden else ''}".strip()
        # The classes keep a notebook from setting text between dollar signs as mathematics.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<table><caption>{escape(printable(self.title))}</caption>"
            f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
            f"{f'<p>{escape(printable(note))}</p>' if note else ''}</div>"
        )


class Tabular:
    """A result with named tables, the first of which sums it up."""

    def _tables(self) -> Mapping[str, Callable[[], Table]]:
        raise NotImplementedError

    def to_pandas(self, table: str = "summary") -> "DataFrame":
        """Return one of the tables that the class's description lists."""
        tables = self._tables()
        require_choice("table", table, tables)
        return tables[table]().to_pandas()

    def _repr_html_(self) -> str:
        return self._tables()["summary"]()._repr_html_()


def slug(title: str) -> str:
    return re.sub("[^a-z0-9]+", "-", title.lower()).strip("-")[:80]


def _inert(text: str) -> str:
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
