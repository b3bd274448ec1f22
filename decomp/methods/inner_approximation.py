"""The convex hull of the solutions that a bundle has seen."""

import numpy as np

from decomp.core.linear_model import Floats

_MOST_POINTS = 150
_STIFFNESS, _RIDGE = 30.0, 1e-8


class InnerApproximation:
    def __init__(self, units: Floats) -> None:
        self._units = units
        self._points, self._costs = np.empty((0, len(units))), np.empty(0)
        self._idle = np.empty(0)

    def add(self, x: Floats, cost: float) -> None:
        same = np.abs((self._points - x) / self._units).max(axis=1, initial=0.0) <= 1e-9
        if same.any():
            # The new point may lie in a box that its near twin just misses.
            self._points[same], self._costs[same] = x, np.minimum(self._costs[same], cost)
            return
        kept = np.sort(np.argsort(self._idle, kind="stable")[: _MOST_POINTS - 1])
        self._points = np.vstack([self._points[kept], x])
        self._costs, self._idle = np.append(self._costs[kept], cost), np.append(self._idle[kept], 0)

    def solutions(self) -> tuple[Floats, Floats]:
        return self._points, self._costs

    def cheapest(self, prices: Floats, lower: Floats, upper: Floats) -> tuple[Floats, float] | None:
        """Return the point within bounds of least ``cost + prices @ x``, and that sum."""
        if not (fits := ((lower <= self._points) & (self._points <= upper)).all(axis=1)).any():
            return None
        priced = np.where(fits, self._costs + self._points @ prices, np.inf)
        return self._points[priced.argmin()], float(priced.min())

    def project(self, prices: Floats, centre: Floats, rho: Floats) -> tuple[Floats, float]:
        """Return the mixture of least priced cost plus proximal term, and its own cost.

        An inexact answer only slows the method: no bound rests on it.
        """
        # These take longer to import than a small L-shaped solve takes to run.
        from scipy.linalg import cholesky, solve_triangular
        from scipy.optimize import nnls

        offsets = (self._points - centre) * np.sqrt(rho)
        gram, linear = offsets @ offsets.T, self._costs + self._points @ prices
        linear = linear - linear.min()
        scale = max(float(gram.diagonal().mean()), 1e-6 * float(linear.max())) or 1.0
        # The weights' sum is held at 1 by an augmented Lagrangian, which leaves a plain NNLS.
        factor = cholesky(
            gram / scale + _STIFFNESS + _RIDGE * np.eye(len(gram)), check_finite=False
        )
        pull = _STIFFNESS
        for _ in range(3):
            target = solve_triangular(factor, pull - linear / scale, trans="T", check_finite=False)
            weights = nnls(factor, target, maxiter=50 * len(gram))[0]
            pull += _STIFFNESS * (1 - weights.sum())
        weights /= weights.sum()
        self._idle = np.where(weights > 0, 0, self._idle + 1)
        return weights @ self._points, float(weights @ self._costs)
