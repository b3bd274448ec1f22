"""Calls the kernels, giving them more memory as they need it, up to a limit."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from decomp.core.deadlines import CutShort, interruptible
from decomp.core.errors import LimitError
from decomp.core.linear_model import Floats, Ints
from decomp.models.tramp.segments import tables as t
from decomp.models.tramp.segments.packing import best_packing
from decomp.models.tramp.segments.relaxation import Demand
from decomp.models.tramp.segments.tables import Columns, Fleet, Task

T = TypeVar("T")

# Each size is (labels, columns, LP rows).
_SIZES = ((4_000, 2_000, 250), (50_000, 20_000, 800), (500_000, 100_000, 2_500))
_STEPS, _QUICK_STEPS = 400_000_000, 10_000_000
_MAX_LABEL_BYTES = 2**29


class Engine:
    """The working memory that one process's scenarios share. Their fleets have one shape."""

    def __init__(self, fleet: Fleet, most_spots: int) -> None:
        self._fleet = fleet
        self._spots = most_spots
        self._allocate(0)

    def run(self, call: Callable[[], T]) -> T:
        """Run a kernel, again with more memory if it runs out."""
        is_long = self._size + 1 == len(_SIZES)
        while True:
            self.work.steps_left[0] = _STEPS if is_long else _QUICK_STEPS
            try:
                return interruptible(call) if is_long else call()
            except CutShort:
                # The kernel may still be writing to its memory.
                self._allocate(self._size)
                raise
            except MemoryError:
                is_too_slow = self.work.steps_left[0] < 0
                if is_too_slow and not is_long:
                    is_long = True
                    continue
                if is_too_slow or self._size + 1 == len(_SIZES):
                    room = f"{len(self.work.labels):,} partial routes at a time"
                    limit = f"{_STEPS:,} comparisons" if is_too_slow else room
                    raise LimitError(
                        f"too many ways to chain its spot cargoes (the limit is {limit}); "
                        "use fewer spot cargoes, shorter windows or a shorter horizon"
                    ) from None
                self._allocate(self._size + 1)
                is_long |= self._size + 1 == len(_SIZES)

    def pack(
        self, fleet: Fleet, task: Task, arcs: Ints, terms: Floats
    ) -> tuple[float, float, Columns]:
        """Return the least cost of a packing on ``arcs``, the LP's bound, and the packing."""
        best = t.new_columns(len(arcs), len(task.spots))
        demand = Demand(
            arcs, np.ones(len(terms)), np.empty((0, 2)), False, np.empty((len(terms), 3), np.int64)
        )
        cost, bound = self.run(
            lambda: best_packing(fleet, task, self.work, self.lp, demand, terms, best)
        )
        return cost, bound, best

    def _allocate(self, size: int) -> None:
        self._size = size
        labels, columns, rows = _SIZES[size]
        label_bytes = 8 * (t.LABEL_FIELDS + 1 + self._fleet.slopes.shape[1])
        labels = min(labels, _MAX_LABEL_BYTES // label_bytes)
        self.work = t.new_scratch(self._fleet, self._spots, labels, columns)
        self.lp = t.new_tableau(self._fleet, self._spots, rows, min(columns, 20_000))
