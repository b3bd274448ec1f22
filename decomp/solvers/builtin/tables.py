"""The arrays that the kernels work on."""

import threading
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from decomp.core.linear_model import Floats, Ints
from decomp.kernels.jit import inline

Indices = NDArray[np.uint32]

# A variable's status. The first two are the sign that its reduced cost needs.
AT_LOWER, AT_UPPER, BASIC, AT_ZERO = 1, -1, 0, 2
# How a kernel ends.
OPTIMAL, INFEASIBLE, CUT_OFF, FAILED, CANDIDATE, PAUSED, DONE = range(7)
# Places in ``Work.figures``. The caller sets the last two.
OBJECTIVE, BOUND, COLUMN_BOUND, LEAST_COST, SLACK = range(5)
# Places in ``Etas.counts``. Work is counted in arithmetic steps, so that no clock decides a result.
# The last two are the steps of one pass over the factors, and over the matrix.
ETAS, FACTORS, STEPS, PIVOTS, HEIGHT, ETA_STEPS, MATRIX_STEPS = range(7)

MOST_UPDATES = 80
SHORTEST_RUN, RUN_ENTRIES_A_STEP = 16, 4
"""From this length, entries without gaps are worth the processor's vector instructions."""
STEP_WORK, CALL_WORK = 2, 100_000
"""The work of a step, and of the Python around a kernel's call."""


class Sparse(NamedTuple):
    starts: Indices
    indices: Indices
    values: Floats


class Lp(NamedTuple):
    """``matrix @ x + slacks = 0``. The vectors have the columns, and then a slack for each row."""

    cost: Floats
    lower: Floats
    upper: Floats
    status: NDArray[np.int8]
    rows: Sparse
    columns: Sparse


class Etas(NamedTuple):
    """The basis's inverse as a product: its LU factors, then one factor for each pivot since.

    A factor that is nearly full is stored whole, with ``HEIGHT`` values and no indices.
    """

    counts: Ints
    rows: Indices
    scales: Floats
    starts: Indices
    indices: Indices
    values: Floats


class Work(NamedTuple):
    """``head`` has each row's basic variable. The rest is scratch, by the row numbers below."""

    figures: Floats
    head: Indices
    by_row: Floats
    by_variable: Floats
    lists: Indices
    dense: Floats


VALUES, LOWS, HIGHS, RHO, COLUMN, SHIFT, DUALS = range(7)
X, PRICES, ALPHA, WEIGHTS, REDUCED, SIZES = range(6)


@inline
def height(lp: Lp) -> int:
    return len(lp.rows.starts) - 1


@inline
def width(lp: Lp) -> int:
    return len(lp.columns.starts) - 1


@inline
def signed(index: Any) -> int:
    """Indices are unsigned, which spares a test on each use, but would turn a sum into a float."""
    return np.int64(index)  # type: ignore[return-value]


@inline
def is_run(lines: Sparse, first: int, last: int) -> bool:
    """Whether these entries, whose indices ascend, are many and have no gap between them."""
    span = last - first - 1
    return span >= SHORTEST_RUN and signed(lines.indices[last - 1]) - lines.indices[first] == span


@inline
def line_steps(lines: Sparse, line: int) -> int:
    first, last = signed(lines.starts[line]), signed(lines.starts[line + 1])
    return (last - first) // RUN_ENTRIES_A_STEP if is_run(lines, first, last) else last - first


@inline
def add_line(lines: Sparse, line: int, factor: float, vector: Floats) -> None:
    first, last = signed(lines.starts[line]), signed(lines.starts[line + 1])
    if is_run(lines, first, last):
        add_run(lines.values[first:last], factor, vector[lines.indices[first] :])
    else:
        for entry in range(lines.starts[line], lines.starts[line + 1]):
            vector[lines.indices[entry]] += factor * lines.values[entry]


@inline
def add_run(values: Floats, factor: float, vector: Floats) -> None:
    for place in range(len(values)):
        vector[place] += factor * values[place]


@inline
def add_with_sizes(lines: Sparse, line: int, factor: float, sums: Floats, sizes: Floats) -> None:
    """Like ``add_line``. The terms' sizes bound the rounding error."""
    first, last = signed(lines.starts[line]), signed(lines.starts[line + 1])
    if is_run(lines, first, last):
        values, start = lines.values[first:last], lines.indices[first]
        sums, sizes = sums[start:], sizes[start:]
        for place in range(len(values)):
            sums[place] += factor * values[place]
            sizes[place] += abs(factor * values[place])
    else:
        for entry in range(lines.starts[line], lines.starts[line + 1]):
            sums[lines.indices[entry]] += factor * lines.values[entry]
            sizes[lines.indices[entry]] += abs(factor * lines.values[entry])


_local = threading.local()


def scratch(lp: Lp) -> tuple[Work, Etas]:
    """Return arrays that are large enough. All LPs of a thread share them."""
    needed = len(lp.rows.starts), len(lp.cost) + 1
    sizes = getattr(_local, "sizes", (0, 0))
    if needed[0] > sizes[0] or needed[1] > sizes[1]:
        _local.sizes = tuple(max(n + n // 4, size) for n, size in zip(needed, sizes, strict=True))
        _local.arrays = _allocate(*_local.sizes)
    arrays: tuple[Work, Etas] = _local.arrays
    return arrays


def _allocate(rows: int, variables: int) -> tuple[Work, Etas]:
    etas = 2 * rows + MOST_UPDATES + 2
    room = rows * (etas + 2)
    work = Work(
        np.zeros(5),
        np.empty(rows, np.uint32),
        np.zeros((7, rows)),
        np.zeros((6, variables)),
        np.empty((8, variables), np.uint32),
        np.empty(2 * rows * rows),
    )
    return work, Etas(
        np.zeros(7, np.int64),
        np.empty(etas, np.uint32),
        np.empty(etas),
        np.zeros(etas, np.uint32),
        np.empty(room, np.uint32),
        np.empty(room),
    )
