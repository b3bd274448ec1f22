"""Follows the weighted central path by Mehrotra's method."""

from typing import Protocol

import numpy as np
from scipy import linalg

from decomp.core.deadlines import allowance
from decomp.core.linear_model import Floats
from decomp.solvers.barrier.divided import DividedSystem, Sharing, in_turn, is_tall
from decomp.solvers.barrier.program import ChoiceProgram, Correction, Direction, InteriorPoint
from decomp.solvers.barrier.whole import WholeSystem

_MOST_STEPS, _EARLY_STEPS, _STEP_SHARE, _DIVERGENCE = 60, 8, 0.995, 100.0


class System(Protocol):
    """The point, and a way to solve the normal equations there."""

    def errors(self, step: Floats | None) -> Floats:
        """Take a step of these lengths, if any, and return as ``Iterate.errors``."""

    def keep(self) -> None: ...

    def direction(self, correction: Correction | None) -> Direction:
        """The predictor, which has no correction, factorises and may raise ``LinAlgError``."""

    def best(self) -> InteriorPoint: ...


def solve_choices(
    program: ChoiceProgram, gap: float, share: Sharing | None = None
) -> InteriorPoint:
    """Go down to an absolute ``gap``. ``share`` spreads a tall program's parts over ranks."""
    system: System = (
        DividedSystem(program, share or in_turn()) if is_tall(program) else WholeSystem(program)
    )
    least_error, lengths, weight = np.inf, None, program.weights.sum()
    for step in range(_MOST_STEPS):
        allowance()
        slack, error = system.errors(lengths)
        # The first steps are infeasible, and their errors say little.
        if error < least_error or step < _EARLY_STEPS:
            least_error = error
            system.keep()
        # Near the end, rounding may only make the residuals grow.
        if error <= gap or slack <= gap / 10 or error > _DIVERGENCE * least_error:
            break
        try:
            predictor = system.direction(None)
        except linalg.LinAlgError:
            break
        forward, backward = _longest_steps(predictor)
        reached = slack + predictor.products @ [forward, backward, forward * backward]
        level = max((reached / slack) ** 3 * slack, gap / 2) / weight
        # After a short predictor, the second-order term would overshoot.
        corrector = system.direction(Correction(level, min(forward, backward) ** 0.5))
        if not np.isfinite(corrector.products).all():
            break
        lengths = _longest_steps(corrector)
    return system.best()


def _longest_steps(direction: Direction) -> Floats:
    return _STEP_SHARE / np.maximum(direction.falls, _STEP_SHARE)
