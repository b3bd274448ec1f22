"""Gives scenarios of different shapes one shape, by adding empty rows and unused columns."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from decomp.core.linear_model import Floats, Ints
from decomp.linear.recourse import Recourse


def padded(scenarios: Sequence[Recourse]) -> list[Recourse]:
    """Rows and columns share a place only with their own kind, so few bounds become random."""
    column_kinds, columns = _places(
        [2 * s.integer + ((s.lower == 0) & (s.upper == 1)) for s in scenarios]
    )
    row_kinds, rows = _places(
        [
            4 * (s.row_lower == s.row_upper)
            + 2 * np.isfinite(s.row_lower)
            + np.isfinite(s.row_upper)
            for s in scenarios
        ]
    )
    height, width = len(row_kinds), len(column_kinds)
    # A column that a scenario does not use takes the bounds that it has in one that does.
    lower, upper = np.zeros(width), np.zeros(width)
    for scenario, own in zip(scenarios, columns, strict=True):
        lower[own], upper[own] = scenario.lower, scenario.upper
    is_empty = np.where(column_kinds >= 2, np.ceil(lower), lower) > upper
    lower[is_empty] = upper[is_empty] = 0.0
    row_lower, row_upper = np.where(row_kinds & 2, 0, -np.inf), np.where(row_kinds & 1, 0, np.inf)
    first = np.arange(scenarios[0].technology.shape[1])
    return [
        Recourse(
            _spread(s.cost, own, np.zeros(width)),
            _spread(s.lower, own, lower),
            _spread(s.upper, own, upper),
            column_kinds >= 2,
            _moved(s.technology, own_rows, first, (height, len(first))),
            _moved(s.matrix, own_rows, own, (height, width)),
            _spread(s.row_lower, own_rows, row_lower),
            _spread(s.row_upper, own_rows, row_upper),
            s.offset,
        )
        for s, own_rows, own in zip(scenarios, rows, columns, strict=True)
    ]


def _places(kinds: list[Ints]) -> tuple[Ints, list[Ints]]:
    """Return each place's kind, and each scenario's places."""
    counts = np.max([np.bincount(own, minlength=8) for own in kinds], axis=0)
    starts, places = np.cumsum(counts) - counts, [np.empty_like(own) for own in kinds]
    for own, found in zip(kinds, places, strict=True):
        for kind, start in enumerate(starts):
            found[own == kind] = start + np.arange(np.count_nonzero(own == kind))
    return np.repeat(np.arange(len(counts)), counts), places


def _spread(values: Floats, places: Ints, filler: Floats) -> Floats:
    spread = filler.copy()
    spread[places] = values
    return spread


def _moved(
    matrix: sparse.csr_array, rows: Ints, columns: Ints, shape: tuple[int, int]
) -> sparse.csr_array:
    cells = matrix.tocoo()
    return sparse.csr_array((cells.data, (rows[cells.row], columns[cells.col])), shape=shape)
