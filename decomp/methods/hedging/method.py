"""Progressive hedging in two phases.

The first is Frank-Wolfe PH (Boland et al., 2018): each bundle's proximal problem is solved over
the hull of its known solutions, and a MILP with the term's gradient as prices extends that hull
and gives a Lagrangian bound. If a gap remains, the second is classical PH on the binaries, where
the proximal term is exactly linear, in search of a better plan.
"""

import math

import numpy as np

from decomp.core.deadlines import CutShort
from decomp.core.linear_model import Floats
from decomp.methods.hedging.bundles import Bundle, ByScenario
from decomp.methods.hedging.candidates import Candidates
from decomp.methods.hedging.rho import cost_scaled
from decomp.methods.monitor import Stop
from decomp.methods.session import Session
from decomp.methods.settings import ProgressiveHedging
from decomp.parallel.scenarios import ScenarioPool

_HULL_STEPS = 5
_AGREEMENT = 1e-4
_PATIENCE = 20
# A bundle's tree that stops early still has a valid bound.
_LEAST_ROUNDS, _MOST_ROUNDS = 60, 2000
_CONSENSUS_ITERATIONS = 30


def solve(session: Session, settings: ProgressiveHedging) -> str:
    """Run on every rank and return the status."""
    problem, team, size = session.problem, session.team, settings.bundle_size
    with team.abort_on_error():
        scenarios = range(len(problem.probabilities))
        bundles = [scenarios[start : start + size] for start in scenarios[::size]]
        pool = ScenarioPool(
            team,
            [sum(map(problem.effort, bundle)) for bundle in bundles],
            lambda index: Bundle(
                problem, index, bundles[index], session.monitor.magnitudes, session.solver
            ),
            "scenario" if size == 1 else "bundle",
        )
        session.scenario_seconds = pool.seconds
        weights = np.array([problem.probabilities[list(bundle)].sum() for bundle in bundles])
        return pool.lead(lambda: _Hedging(session, settings, pool, weights / weights.sum()).run())


class _Hedging:
    def __init__(
        self,
        session: Session,
        settings: ProgressiveHedging,
        pool: ScenarioPool[Bundle],
        probabilities: Floats,
    ) -> None:
        self._session, self._settings, self._monitor = session, settings, session.monitor
        self._pool, self._probabilities = pool, probabilities
        self._first = session.problem.first_stage()
        self._candidates = Candidates(session, ByScenario(pool), settings.polish)
        self._weights = np.zeros((len(probabilities), self._first.num_columns))
        self._rho = np.empty(0)
        self._rounds = _LEAST_ROUNDS

    def run(self) -> str:
        session, monitor = self._session, self._monitor
        monitor.raise_bound(session.trivial_bound())
        if state := session.checkpoint.load() if session.checkpoint else None:
            monitor.restore(state)
            self._weights, self._rho = state["weights"], state["rho"]
        try:
            if (start := session.problem.start()) is not None:
                self._candidates.appraiser.evaluate(np.asarray(start, dtype=float), urgent=True)
            self._seek_consensus(self._frank_wolfe())
            status = "converged"
        except Stop as stop:
            status = str(stop)
        except CutShort:
            status = monitor.reason_to_stop() or "time_limit"
        self._save()
        return status

    def _frank_wolfe(self) -> Floats:
        """Improve the bound until it settles, and return the average first stage."""
        monitor = self._monitor
        solutions, bound = self._minimise(self._weights)
        centre, bounds, best_weights = self._probabilities @ solutions, [bound], self._weights
        if bound == -math.inf:
            self._candidates.settle_unboundedness()
        if not len(self._rho):
            size = abs(bound) if math.isfinite(bound) else monitor.magnitudes.money
            units = monitor.magnitudes.coordinates[: len(centre)]
            self._rho = self._settings.rho * cost_scaled(self._first, units, solutions, size)
        scale = self._rho
        first_spread = self._probabilities @ (solutions - centre) ** 2 @ scale
        while True:
            # The weights average to zero, so this is a Lagrangian bound.
            monitor.raise_bound(bound)
            self._candidates.search(solutions, centre, self._rho)
            self._end_iteration()
            mixtures, promised = self._hedge_over_hulls(centre)
            centre, slight = (
                self._probabilities @ mixtures,
                max(monitor.tolerance / 10, 0.02 * self._gap),
            )
            agree = (
                self._probabilities @ (mixtures - centre) ** 2 @ scale <= _AGREEMENT * first_spread
            )
            # The bound may not move at all until the hulls span the first stage.
            patience = _PATIENCE * (1 if bounds[-1] > bounds[0] else 5)
            stalls = len(bounds) > patience and not bounds[-1] - bounds[-patience] > 3 * slight
            if bounds[-1] == -math.inf and stalls:
                raise Stop("stalled")
            if stalls or (agree and promised - monitor.bound <= slight):
                self._candidates.search(solutions, centre, self._rho)
                return centre
            solutions, bound = self._minimise(self._weights, self._rounds)
            if bound < bounds[-1] - 50 * slight:
                # The hulls were too small to warn of these weights: step back, and more gently.
                self._weights, self._rho = best_weights, 0.7 * self._rho
            else:
                is_timid = not agree and promised - bound <= 3 * slight
                best_weights, self._rho = self._weights, self._rho * (2.0 if is_timid else 1.0)
            bounds.append(max(bound, bounds[-1]))

    def _hedge_over_hulls(self, centre: Floats) -> tuple[Floats, float]:
        """Take PH steps that need no MILP. Return the solutions, and the bound they promise."""
        for _ in range(_HULL_STEPS):
            order = self._weights, centre, self._rho
            answers = self._pool.map(Bundle.project, *order)
            mixtures, costs = map(np.array, zip(*answers, strict=True))
            centre = self._update_weights(mixtures, self._rho)
        return mixtures, self._probabilities @ (costs + (self._weights * mixtures).sum(axis=1))

    def _seek_consensus(self, centre: Floats) -> None:
        first = self._first
        binary = first.integer & (first.lower >= 0) & (first.upper <= 1)
        rho, seen = np.where(binary, self._rho, 0.0), set()
        dual_weights = self._weights.copy()
        try:
            for _ in range(_CONSENSUS_ITERATIONS if binary.any() else 0):
                solutions, _ = self._minimise(self._weights + rho * (0.5 - centre))
                centre = self._update_weights(solutions, rho)
                self._candidates.search(solutions, centre, self._rho)
                self._end_iteration()
                disputed = binary & (np.ptp(solutions, axis=0) > 0.5)
                if not disputed.any():
                    break
                if (pattern := solutions[:, binary].tobytes()) in seen:
                    # A cycle: pull harder, and toward one real solution so that ties break.
                    centre = solutions[((solutions - centre) ** 2 @ rho).argmin()]
                    rho = np.where(disputed, 2 * rho, rho)
                seen.add(pattern)
                rho = 1.2 * rho
        finally:
            self._weights = dual_weights

    @property
    def _gap(self) -> float:
        gap = self._monitor.incumbent - self._monitor.bound
        return gap if math.isfinite(gap) else 0.0

    def _minimise(self, prices: Floats, rounds: int = _LEAST_ROUNDS) -> tuple[Floats, float]:
        """Return each bundle's solution at its prices, and the average of their bounds."""
        monitor = self._monitor
        if reason := monitor.reason_to_stop():
            raise Stop(reason)
        tolerance = max(monitor.tolerance / 4, 0.02 * self._gap)
        minima = self._pool.map(Bundle.minimise, prices, tolerance, rounds)
        if any(minimum.bound == math.inf for minimum in minima):
            raise Stop("infeasible")
        if any(minimum.x is None for minimum in minima):
            self._candidates.settle_unboundedness()
            raise Stop("stalled")
        unproven = self._probabilities @ [minimum.priced for minimum in minima] - monitor.bound
        if unproven > 0.6 * self._gap:
            # Most of the gap may be due to trees that stopped early, and not to the weights.
            self._rounds = min(2 * self._rounds, _MOST_ROUNDS)
        terms = (p * m.bound for p, m in zip(self._probabilities, minima, strict=True) if p)
        return np.array([minimum.x for minimum in minima]), math.fsum(terms)

    def _update_weights(self, solutions: Floats, rho: Floats) -> Floats:
        centre: Floats = self._probabilities @ solutions
        self._weights = self._weights + rho * (solutions - centre)
        # Rounding would otherwise let their average drift, and the bound with it.
        self._weights -= self._probabilities @ self._weights
        return centre

    def _end_iteration(self) -> None:
        self._monitor.end_iteration()
        if self._session.checkpoint and self._session.checkpoint.is_due():
            self._save()
        if reason := self._monitor.reason_to_stop():
            raise Stop(reason)

    def _save(self) -> None:
        if self._session.checkpoint:
            state = {"weights": self._weights, "rho": self._rho}
            self._session.checkpoint.save(self._monitor.to_state() | state)
