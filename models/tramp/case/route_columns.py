"""Distances with a column for each route."""

from collections.abc import Sequence
from dataclasses import replace

from decomp.models.tramp.case.columns import DISTANCES
from decomp.models.tramp.case.context import Context
from decomp.models.tramp.case.grid import Cell, Grid
from decomp.models.tramp.case.header import Header
from decomp.models.tramp.case.records import read_sheet
from decomp.models.tramp.case.sheet import Sheet
from decomp.models.tramp.case.units import LENGTHS, Unit, read_unit, words


def route_columns(header: Header, routes: Sequence[str]) -> dict[int, tuple[str, Unit]]:
    """Return the columns that are headed by a route, as in from, to, Suez, "via Cape (km)"."""
    found = {}
    for index, text in enumerate(header.cells):
        parts = [word for word in words(text) if word not in ("via", "distance", "by")]
        plain = tuple(word for word in parts if word not in LENGTHS)
        for route in (route for route in routes if words(route) == plain):
            found[index] = route, read_unit([word for word in parts if word in LENGTHS]) or Unit()
    return found


def read_by_route(
    grid: Grid, header: Header, routes: Sequence[str], context: Context
) -> list[Sheet]:
    """Read the table once for each route's column, as if that held the only distances."""
    columns = route_columns(header, routes)
    sheets = []
    for index, (route, unit) in columns.items():
        heads: list[Cell] = ["" if i in columns else text for i, text in enumerate(header.cells)]
        heads[index] = "nm" if unit.factor == 1 else f"nm ({_unit_word(header.cells[index])})"
        rows = [(grid.rows[header.start][0], heads)]
        for number, cells in grid.rows[header.end :]:
            rows.append(
                (number, ["" if i in columns and i != index else c for i, c in enumerate(cells)])
            )
        sheet = read_sheet(DISTANCES, replace(grid, rows=rows), context)
        sheet.headings["nm"] = replace(sheet.headings["nm"], text=header.cells[index])
        sheet.notes["nm"] = f"{sheet.notes.get('nm', 'nm')}, by {route}"
        sheet.keep([i for i, row in enumerate(sheet.rows) if "nm" in row])
        for row in sheet.rows:
            row["route"] = route
        sheets.append(sheet)
    return sheets


def _unit_word(text: str) -> str:
    return next(word for word in words(text) if word in LENGTHS)
