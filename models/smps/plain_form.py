"""Restates a stage with only what every SMPS reader lets vary: costs, entries and one side a row.

SCIP reads no random bound, range or constant, so these become rows and a column.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from decomp.core.linear_model import Flags, Floats
from decomp.linear.recourse import Recourse

_INFINITY = 1e20


@dataclass(frozen=True, eq=False)
class Numbers:
    """One scenario. ``matrix`` has the earlier stage's columns in front."""

    cost: Floats
    matrix: sparse.csr_array
    sides: Floats


class PlainForm:
    """The rows and columns that serve all of some scenarios of one shape."""

    def __init__(self, scenarios: Iterable[Recourse]) -> None:
        remaining = iter(scenarios)
        base = next(remaining)
        lows = highs = _limits(base)
        is_equality, has_random_offset = lows[0] == lows[1], False
        for scenario in remaining:
            own = _limits(scenario)
            lows, highs = np.minimum(lows, own), np.maximum(highs, own)
            is_equality &= own[0] == own[1]
            has_random_offset |= scenario.offset != base.offset
        height, width = base.matrix.shape
        self.lower, self.upper = lows[0, height:].copy(), highs[1, height:].copy()
        # Readers refuse bounds that leave no value, or mend them, so those become rows too.
        is_empty = np.where(base.integer, np.ceil(self.lower), self.lower) > self.upper
        self.lower[is_empty], self.upper[is_empty] = -np.inf, np.inf
        needed = np.array([highs[0] > -np.inf, lows[1] < np.inf])
        needed[:, height:] &= (lows != highs)[:, height:] | is_empty
        is_equality &= needed.all(axis=0)
        needed[1] &= ~is_equality
        self._origins, self._ends = np.nonzero(needed.T)
        senses = np.where(is_equality[self._origins], "E", np.where(self._ends, "L", "G"))
        # A time file cannot describe a period without a row or a column.
        self.senses: list[str] = senses.tolist() or ["L"]
        self._has_unit = has_random_offset or not width
        self.offset = 0.0 if self._has_unit else base.offset
        self.integer: Flags = base.integer
        if self._has_unit:
            self.lower, self.upper = np.append(self.lower, 1.0), np.append(self.upper, 1.0)
            self.integer = np.append(base.integer, base.integer.all())

    def column_names(self, names: Sequence[str]) -> list[str]:
        return [*names, *["CONSTANT"] * self._has_unit]

    def row_names(self, rows: Sequence[str], columns: Sequence[str]) -> list[str]:
        names, uses = [*rows, *columns], np.bincount(self._origins)
        return [
            names[origin]
            + ("" if origin < len(rows) and uses[origin] == 1 else ("_LO", "_UP")[end])
            for origin, end in zip(self._origins.tolist(), self._ends.tolist(), strict=True)
        ] or ["EMPTY"]

    def numbers(self, scenario: Recourse) -> Numbers:
        (height, width), earlier = scenario.matrix.shape, scenario.technology.shape[1]
        sides = _limits(scenario)[self._ends, self._origins]
        # A side that is infinite in this scenario alone leaves an empty row.
        kept = np.flatnonzero(np.isfinite(sides))
        shape = len(self.senses), height + width
        picks = sparse.csr_array((np.ones(len(kept)), (kept, self._origins[kept])), shape=shape)
        technology, own = scenario.technology.tocoo(), scenario.matrix.tocoo()
        rows = np.concatenate([technology.row, own.row, height + np.arange(width)])
        columns = np.concatenate([technology.col, earlier + own.col, earlier + np.arange(width)])
        values = np.concatenate([technology.data, own.data, np.ones(width)])
        shape = height + width, earlier + len(self.lower)
        matrix = picks @ sparse.csr_array((values, (rows, columns)), shape=shape)
        matrix.eliminate_zeros()
        finite = np.zeros(len(self.senses))
        finite[kept] = sides[kept]
        cost = np.append(scenario.cost, scenario.offset) if self._has_unit else scenario.cost
        return Numbers(cost, matrix, finite)


def _limits(scenario: Recourse) -> Floats:
    """Return the lower and the upper limits of the rows, followed by the columns'."""
    lower = np.concatenate([scenario.row_lower, scenario.lower])
    upper = np.concatenate([scenario.row_upper, scenario.upper])
    return np.array(
        [np.where(lower > -_INFINITY, lower, -np.inf), np.where(upper < _INFINITY, upper, np.inf)]
    )
