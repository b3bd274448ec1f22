"""The values that a MILP's optimum can take, where its data are short decimals."""

import math
from dataclasses import dataclass

import numpy as np

from decomp.core.linear_model import Floats
from decomp.core.matrices import entry_rows
from decomp.solvers.program import Program

# Four decimals, and the powers of two that scaling brings.
_DENOMINATOR = 2**14 * 5**4
_MARGIN, _MOST_STEPS = 1e-5, 1e9


@dataclass(frozen=True)
class Lattice:
    """``offset`` plus whole multiples of ``step``; any value if that is 0."""

    offset: float = 0.0
    step: float = 0.0

    def rounded_up(self, bound: float) -> float:
        if not self._resolves(bound):
            return bound
        steps = math.ceil((bound - self.offset) / self.step - _MARGIN)
        return max(bound, self.offset + steps * self.step)

    def pruning_bound(self, cutoff: float) -> float:
        """Return the least bound that rounds up to the cutoff."""
        if not self._resolves(cutoff):
            return cutoff
        steps = math.ceil((cutoff - self.offset) / self.step) - 1
        return min(cutoff, self.offset + (steps + 2 * _MARGIN) * self.step)

    def _resolves(self, value: float) -> bool:
        return abs(value) + abs(self.offset) < _MOST_STEPS * self.step


def find_lattice(program: Program) -> Lattice:
    """A continuous column may have a cost if it is the only one in its only row.

    Some optimum then has it at a bound, or at what the row's side and integers leave.
    """
    cost, integer = program.cost, program.integer
    parts, priced = [cost[integer]], ~integer & (cost != 0)
    if priced.any():
        matrix = program.model()._entries
        rows, columns = entry_rows(matrix), matrix.indices
        own = priced[columns] & (matrix.data != 0)
        continuous = np.bincount(rows[~integer[columns]], minlength=matrix.shape[0])
        if np.bincount(columns[own]).max(initial=0) > 1 or (continuous[rows[own]] > 1).any():
            return Lattice()
        rates = np.zeros(matrix.shape[0])
        rates[rows[own]] = cost[columns[own]] / matrix.data[own]
        used = rates != 0
        parts.append((rates[rows] * matrix.data)[integer[columns]])
        parts += [rates[used] * sides[used] for sides in (program.row_lower, program.row_upper)]
        parts += [cost[priced] * ends[priced] for ends in (program.lower, program.upper)]
    return Lattice(program.offset, _common_step(np.concatenate(parts)))


def _common_step(values: Floats) -> float:
    scaled = np.abs(values[np.isfinite(values)]) * _DENOMINATOR
    whole = scaled.round()
    if whole.max(initial=0.0) > 2.0**46 or (np.abs(scaled - whole) > 1e-15 * scaled).any():
        return 0.0
    return int(np.gcd.reduce(whole.astype(np.int64))) / _DENOMINATOR
