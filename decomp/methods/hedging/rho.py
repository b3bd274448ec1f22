"""The proximal penalty rho, one per first-stage column."""

import numpy as np

from decomp.core.linear_model import Floats, LinearModel

_SCALE = 0.3


def cost_scaled(first: LinearModel, units: Floats, solutions: Floats, objective: float) -> Floats:
    """Cost over spread (Watson and Woodruff, 2011), with a typical cost for columns without one."""
    solutions = solutions / units
    spread, width = np.ptp(solutions, axis=0), (first.upper - first.lower) / units
    widest = max(spread.max(initial=0.0), 1.0)
    usual = np.maximum(np.maximum(spread, 0.2 * np.abs(solutions).max(axis=0)), 0.1 * widest)
    reach = np.where((width > 0) & (width < 10 * widest), width, usual)
    reach = np.where(first.integer, np.maximum(reach, 1.0), reach)
    stakes = np.abs(first.cost) * units * reach
    typical = abs(objective) / max(int(np.count_nonzero(spread)), 1) or 1.0
    if stakes.any():
        typical = float(np.median(stakes[stakes > 0]))
    return _SCALE * np.maximum(stakes, typical) / (units * reach) ** 2
