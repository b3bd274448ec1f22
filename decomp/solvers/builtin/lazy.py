"""The compiled tree for a caller who cuts solutions off as they come, in that caller's units."""

import math

from decomp.core.linear_model import Flags, Floats
from decomp.solvers.builtin.deepening import Deepening
from decomp.solvers.builtin.lattice import Lattice
from decomp.solvers.program import Program

_TURN = 30_000_000


class LazyTree:
    """A value is ``offset`` plus ``money`` times the program's."""

    def __init__(
        self, program: Program, integer: Flags, columns: Floats, money: float, offset: float
    ) -> None:
        self._columns, self._money, self._offset = columns, money, offset
        self._tree = Deepening(program, Lattice(), integer=integer)

    @property
    def bound(self) -> float:
        return self._offset + self._money * self._tree.bound

    @property
    def nodes(self) -> int:
        return self._tree.nodes

    @property
    def is_over(self) -> bool:
        return self._tree.is_finished or self._tree.has_failed

    def resume_from(self, bound: float) -> None:
        """Take a bound that is known to hold for the problem, so that lower passes are skipped."""
        if bound > -math.inf:
            self._tree.bound = (bound - self._offset) / self._money

    def advance(self, cutoff: float) -> Floats | None:
        """Search for a moment. A solution comes up again until it is cut off or settled."""
        found = self._tree.advance((cutoff - self._offset) / self._money, _TURN)
        return None if found is None else found * self._columns

    def settle(self) -> None:
        self._tree.settle()
