"""An interior-point method for LPs in which many scenarios choose among options.

Its answers are only guesses, from which callers compute their own bounds and plans. General
solvers do not see that the choices can be eliminated by hand, which leaves a small dense system.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import linalg, sparse

from decomp.core.deadlines import allowance
from decomp.core.linear_model import Floats, Ints

_MOST_STEPS, _EARLY_STEPS, _STEP_SHARE, _RIDGE = 60, 8, 0.995, 1e-13
_FIRST_VALUE, _FIRST_SLACK, _DIVERGENCE = 0.1, 0.3, 100.0


@dataclass(frozen=True, eq=False)
class ChoiceProgram:
    """Minimise ``cost @ x`` with ``matrix @ x = sides`` and ``x >= 0``.

    The first ``choices`` rows each have one of the first ``leading`` columns, and no other column
    is in two of them. The other rows fall into ``blocks``, given by their borders. Leading columns
    are in the last block only, and every other column is in one block. ``weights`` are the
    columns' typical shares of the cost.
    """

    cost: Floats
    matrix: sparse.csc_array
    sides: Floats
    leading: int
    choices: int
    blocks: Ints
    weights: Floats


@dataclass(frozen=True, eq=False)
class InteriorPoint:
    x: Floats
    duals: Floats
    reduced_costs: Floats
    objective: float


def solve_choices(program: ChoiceProgram, gap: float) -> InteriorPoint:
    """Follow the weighted central path by Mehrotra's method, down to an absolute ``gap``."""
    matrix, cost, sides, weights = program.matrix, program.cost, program.sides, program.weights
    newton, y = _Newton(program), np.zeros(len(sides))
    z = _FIRST_SLACK * weights + np.maximum(cost, 0.0)
    x = _FIRST_VALUE * _FIRST_SLACK * weights / z
    best, least_error = InteriorPoint(x, y, z, float(cost @ x)), np.inf
    for step in range(_MOST_STEPS):
        allowance()
        primal, dual, slack = sides - matrix @ x, cost - y @ matrix - z, float(x @ z)
        error = slack + np.abs(primal) @ np.abs(y) + np.abs(dual) @ x
        # The first steps are infeasible, and their errors say little.
        if error < least_error or step < _EARLY_STEPS:
            best, least_error = InteriorPoint(x, y, z, float(cost @ x)), error
        # Near the end, rounding may only make the residuals grow.
        if error <= gap or slack <= gap / 10 or error > _DIVERGENCE * least_error:
            break
        if (solve := newton.factorised(x / z)) is None:
            break
        target = -x * z
        for is_corrector in (False, True):
            dy = solve(primal + matrix @ ((x * dual - target) / z))
            dz = dual - dy @ matrix
            dx = (target - x * dz) / z
            forward, backward = _longest_step(x, dx), _longest_step(z, dz)
            if not is_corrector:
                centring = (float((x + forward * dx) @ (z + backward * dz)) / slack) ** 3
                target += max(centring * slack, gap / 2) / weights.sum() * weights
                # After a short predictor, the second-order term would overshoot.
                target -= dx * dz * min(forward, backward) ** 0.5
        if not np.isfinite(dx.sum() + dz.sum()):
            break
        x, y, z = x + forward * dx, y + backward * dy, z + backward * dz
    return best


def _longest_step(values: Floats, changes: Floats) -> float:
    return _STEP_SHARE / max(-float((changes / values).min()), _STEP_SHARE)


class _Newton:
    """Solves the normal equations, with the choice rows eliminated."""

    def __init__(self, program: ChoiceProgram) -> None:
        self._program, leading, choices = program, program.leading, program.choices
        rows = program.matrix.tocsr()
        self._owners, self._options = rows[:choices, :leading], rows[:choices, leading:]
        self._flows, self._uses = rows[choices:, :leading], rows[choices:, leading:]
        self._options_by_column = self._options.T.tocsr()
        self._uses_by_column = self._uses.T.tocsr()

    def factorised(self, scales: Floats) -> Callable[[Floats], Floats] | None:
        """Return what solves ``(matrix * scales @ matrix.T) @ y = r``; None if rounding forbids."""
        owners, choices = self._owners, self._program.choices
        leading, others = np.split(scales, [self._program.leading])
        totals, scaled = self._options @ others, _by_column(self._uses, others)
        crossing = scaled @ self._options_by_column
        means = _by_column(crossing, 1 / totals)
        own = scaled @ self._uses_by_column - means @ crossing.T
        links = (self._flows - means @ owners).tocsr()
        stiffness = 1 / leading - (1 / totals) @ owners
        try:
            inner = self._reduced(own, links, stiffness)
        except linalg.LinAlgError:
            return None

        def solve(sides: Floats) -> Floats:
            spread = sides[:choices] / totals
            pull = spread @ owners
            rest = inner(sides[choices:] - crossing @ spread - links @ (pull / stiffness))
            flows = (pull + rest @ links) / stiffness
            return np.append(spread - rest @ means - (owners @ flows) / totals, rest)

        return solve

    def _reduced(
        self, own: sparse.csr_array, links: sparse.csr_array, stiffness: Floats
    ) -> Callable[[Floats], Floats]:
        """Factorise ``own + links / stiffness @ links.T``, in the space where that is cheaper."""
        (height, width), blocks = links.shape, self._program.blocks
        if height < 700 or height**2 < 3 * width**2 + width**3 / height:
            dense = (_by_column(links, 1 / stiffness) @ links.T).toarray()
            own = own.tocoo()
            dense[own.row, own.col] += own.data
            factor = _cholesky(dense)
            return lambda sides: linalg.cho_solve((factor, True), sides, check_finite=False)
        spans, last = [slice(*pair) for pair in pairwise(blocks[:-1])], blocks[-2]
        factors = [_cholesky(own[span, span].toarray()) for span in spans]
        parts = [_below(f, links[span].toarray()) for f, span in zip(factors, spans, strict=True)]
        spots = np.vstack(parts)
        middle = _cholesky(spots.T @ spots + np.diag(stiffness))
        flows = _below(middle, links[last:].T.toarray())
        outer = _cholesky(own[last:, last:].toarray() + flows.T @ flows)

        def solve(sides: Floats) -> Floats:
            pairs = list(zip(factors, spans, strict=True))
            ahead = np.concatenate([_below(f, sides[span]) for f, span in pairs])
            pull = _below(middle, ahead @ spots)
            nodes = linalg.cho_solve((outer, True), sides[last:] - pull @ flows, check_finite=False)
            ahead -= spots @ _below(middle, pull + flows @ nodes, "T")
            return np.concatenate([*(_below(f, ahead[span], "T") for f, span in pairs), nodes])

        return solve


def _by_column(matrix: sparse.csr_array, factors: Floats) -> sparse.csr_array:
    parts = matrix.data * factors[matrix.indices], matrix.indices, matrix.indptr
    return sparse.csr_array(parts, shape=matrix.shape)


def _cholesky(matrix: Floats) -> Floats:
    diagonal = np.diag_indices_from(matrix)
    matrix[diagonal] += _RIDGE * (1 + np.abs(matrix[diagonal]))
    factor: Floats = linalg.cho_factor(matrix.T, True, overwrite_a=True, check_finite=False)[0]
    return factor


def _below(factor: Floats, sides: Floats, transposed: str = "N") -> Floats:
    found: Floats = linalg.solve_triangular(factor, sides, transposed, True, check_finite=False)
    return found
