"""The normal equations as one dense system over all rows but the choices."""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from decomp.core.linear_model import Floats
from decomp.solvers.barrier.program import (
    ChoiceProgram,
    Correction,
    Direction,
    InteriorPoint,
    Iterate,
    by_column,
    cholesky,
)


class WholeSystem:
    def __init__(self, program: ChoiceProgram) -> None:
        self._program, leading, choices = program, program.leading, program.choices
        self._point = Iterate(program.cost, program.weights, len(program.sides))
        self._rows = rows = program.matrix.tocsr()
        self._columns = program.matrix.T
        self._owners, self._options = rows[:choices, :leading], rows[:choices, leading:]
        self._flows, self._uses = rows[choices:, :leading], rows[choices:, leading:]
        self._owned = self._owners.T
        self._options_by_column = self._options.T.tocsr()
        self._uses_by_column = self._uses.T.tocsr()

    def errors(self, step: Floats | None) -> Floats:
        point = self._point
        if step is not None:
            point.advance(*step)
        return point.errors(self._program.sides - self._rows @ point.x, self._columns @ point.y)

    def keep(self) -> None:
        self._point.keep()

    def best(self) -> InteriorPoint:
        return self._point.best

    def direction(self, correction: Correction | None) -> Direction:
        point = self._point
        if correction is None:
            self._solve = self._factorised(point.x / point.z)
        dy = self._solve(point.primal + self._rows @ point.aim(correction))
        return point.follow(dy, self._columns @ dy)

    def _factorised(self, scales: Floats) -> Callable[[Floats], Floats]:
        """Return what solves ``(matrix * scales @ matrix.T) @ y = r``."""
        owners, owned, choices = self._owners, self._owned, self._program.choices
        leading, others = np.split(scales, [self._program.leading])
        totals, scaled = self._options @ others, by_column(self._uses, others)
        crossing = scaled @ self._options_by_column
        means = by_column(crossing, 1 / totals)
        crossed = crossing.T
        own = (scaled @ self._uses_by_column - means @ crossed).tocoo()
        links = (self._flows - means @ owners).tocsr()
        stiffness, linked = 1 / leading - owned @ (1 / totals), links.T
        dense = (by_column(links, 1 / stiffness) @ linked).toarray()
        dense[own.row, own.col] += own.data
        factor = cholesky(dense), True

        def solve(sides: Floats) -> Floats:
            spread = sides[:choices] / totals
            pull = owned @ spread
            rest = sides[choices:] - crossing @ spread - links @ (pull / stiffness)
            rest = linalg.cho_solve(factor, rest, check_finite=False)
            flows = (pull + linked @ rest) / stiffness
            return np.append(spread - (crossed @ rest + owners @ flows) / totals, rest)

        return solve
