"""Reads the time file: which rows and columns belong to the first stage."""

from dataclasses import dataclass, replace

import numpy as np

from decomp.core.errors import InputError
from decomp.core.linear_model import Flags
from decomp.models.smps.core import Core
from decomp.models.smps.lines import Line, NameIndex, Notes, Section, Source
from decomp.models.smps.sections import parse

_SECTIONS = ("TIME", "NAME", "PERIODS", "ROWS", "COLUMNS")
_LP_ADVICE = (
    "an LP file orders columns by first appearance, so list all of the first period's first in "
    "the objective, with a cost of 0 if need be"
)


@dataclass(frozen=True, eq=False)
class Periods:
    names: NameIndex
    first_columns: Flags
    first_rows: Flags


def read_periods(source: Source, core: Core, notes: Notes) -> Periods:
    def read(sections: list[Section], own: Notes) -> Periods:
        return _read(source, sections, core, own)

    return parse(source, _SECTIONS, read, notes, core.names)


def _read(source: Source, sections: list[Section], core: Core, notes: Notes) -> Periods:
    for section in sections:
        for line in section.lines if section.name in ("TIME", "NAME") else ():
            notes.add(line, "before periods", "text before PERIODS is ignored")
    lines = [line for section in sections if section.name == "PERIODS" for line in section.lines]
    if len(lines) > 2:
        raise lines[2].error(f"{len(lines)} periods; only two-stage problems are supported")
    if len(lines) < 2:
        raise InputError(f"{source.name}: PERIODS lists {len(lines)} periods; expected two")
    explicit = [section for section in sections if section.name in ("ROWS", "COLUMNS")]
    names = NameIndex("period")
    for line in lines:
        names.add(
            _period(line, 0) if explicit else _period(line, 2, "a column, a row and a period")
        )
    if len(names) < 2:
        raise lines[1].error("the two periods have the same name")
    columns, rows = _explicit(explicit, names, core, notes) if explicit else _implicit(lines, core)
    strays = [column for column in core.placed_by_chance if not (explicit or columns[column])]
    is_free = np.array(core.senses) == "N"
    for row, column in core.entries:
        if rows[row] and not is_free[row] and not columns[column] and core.entries[row, column]:
            row_name, column_name = (
                list(core.rows.positions)[row],
                list(core.columns.positions)[column],
            )
            raise lines[1].error(
                f"first-period row {row_name!r} holds second-period column {column_name!r}"
                + (f"; {_LP_ADVICE}" if column in strays else "")
            )
    column_names = list(core.columns.positions)
    for column in strays:
        cause = f"{column_names[column]!r} is taken for a second-period column; {_LP_ADVICE}"
        notes.add(lines[1], "column order", cause)
    return Periods(names, columns, rows)


def _period(line: Line, start: int, layout: str = "a period") -> str:
    """Return the rest of the line, since a period's name may hold spaces."""
    if len(line.fields) <= start:
        line.expect([start + 1], layout)
    return " ".join(" ".join(line.fields[start:]).split())


def _implicit(lines: list[Line], core: Core) -> tuple[Flags, Flags]:
    starts = [(core.columns.find(line, 0), core.rows.find(line, 1)) for line in lines]
    if starts[0][0] != 0:
        raise lines[0].error("the first period must start at the core file's first column")
    if starts[1][0] == 0:
        raise lines[1].error("the second period must start after the first period's columns")
    if starts[1][1] < starts[0][1] != core.objective:
        raise lines[1].error("the second period starts at a row before the first period's")
    return np.arange(len(core.columns)) < starts[1][0], np.arange(len(core.rows)) < starts[1][1]


def _explicit(
    sections: list[Section], names: NameIndex, core: Core, notes: Notes
) -> tuple[Flags, Flags]:
    flags = []
    for kind, index in (("COLUMNS", core.columns), ("ROWS", core.rows)):
        period = np.full(len(index), -1)
        given: set[int] = set()
        if kind == "ROWS":
            period[np.array(core.senses) == "N"] = 0
        for line in (
            line for section in sections if section.name == kind for line in section.lines
        ):
            label = _period(line, 1, "a name and its period")
            at, own = index.find(line, 0), names.find(replace(line, fields=(label,)), 0)
            if at in given and period[at] != own:
                cause = f"this replaces an earlier period of {line.fields[0]!r}"
                notes.add(line, "period twice", cause)
            period[at] = own
            given.add(at)
        for missing in np.flatnonzero(period < 0):
            raise sections[0].header.error(f"{list(index.positions)[missing]!r} is given no period")
        flags.append(period == 0)
    return flags[0], flags[1]
