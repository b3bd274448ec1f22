"""Factorises a basis: singletons first, then a dense LU of the little that is left."""

import numpy as np

from decomp.core.linear_model import Floats
from decomp.kernels.jit import inline, inner
from decomp.solvers.builtin import tables as t
from decomp.solvers.builtin.tables import Etas, Indices, Lp, Sparse, Work

TINY = 1e-14
_SINGULAR, _THRESHOLD = 1e-10, 0.1
_GONE = 2**31


@inner
def solve_forward(etas: Etas, vector: Floats) -> None:
    height = etas.counts[t.HEIGHT]
    for eta in range(etas.counts[t.ETAS]):
        row = etas.rows[eta]
        value = vector[row]
        if abs(value) > TINY:
            value *= etas.scales[eta]
            first, last = etas.starts[eta], etas.starts[eta + 1]
            if last - first == height:
                t.add_run(etas.values[first:last], -value, vector)
            else:
                for entry in range(first, last):
                    vector[etas.indices[entry]] -= value * etas.values[entry]
            vector[row] = value
        else:
            vector[row] = 0.0


@inner
def solve_backward(etas: Etas, vector: Floats) -> None:
    height = etas.counts[t.HEIGHT]
    for eta in range(etas.counts[t.ETAS] - 1, -1, -1):
        own = np.uint64(eta)
        value = vector[etas.rows[own]]
        first, last = etas.starts[own], etas.starts[own + np.uint64(1)]
        if last - first == height:
            value -= _dot(etas.values[first:last], vector)
        else:
            for entry in range(first, last):
                value -= vector[etas.indices[entry]] * etas.values[entry]
        vector[etas.rows[own]] = value * etas.scales[own] if abs(value) > TINY else 0.0


@inline
def _dot(values: Floats, vector: Floats) -> float:
    """Four sums do not wait for each other, and their order is the same on every processor."""
    a = b = c = d = 0.0
    size, one = np.uint64(len(values)), np.uint64(1)
    whole = size - size % np.uint64(4)
    for place in range(np.uint64(0), whole, np.uint64(4)):
        a += values[place] * vector[place]
        b += values[place + one] * vector[place + one]
        c += values[place + one + one] * vector[place + one + one]
        d += values[place + one + one + one] * vector[place + one + one + one]
    for place in range(whole, size):
        a += values[place] * vector[place]
    return (a + b) + (c + d)


@inner
def close_eta(etas: Etas, row: int, pivot: float, end: int) -> None:
    """Finish the factor whose entries have been written up to ``end``."""
    eta, height = etas.counts[t.ETAS], etas.counts[t.HEIGHT]
    first = t.signed(etas.starts[eta])
    steps = end - first
    if steps >= max(t.SHORTEST_RUN, height // 2):
        whole = etas.values[first + height : first + 2 * height]
        whole[:] = 0.0
        for entry in range(first, end):
            whole[etas.indices[entry]] = etas.values[entry]
        for place in range(height):
            etas.values[first + place] = whole[place]
        end, steps = first + height, height // t.RUN_ENTRIES_A_STEP
    if pivot != 1.0 or end > first:
        etas.rows[eta], etas.scales[eta], etas.starts[eta + 1] = row, 1 / pivot, end
        etas.counts[t.ETAS] = eta + 1
        etas.counts[t.ETA_STEPS] += steps


@inner
def factorise(lp: Lp, work: Work, etas: Etas) -> bool:
    """Return whether the statuses were a basis. If not, they are made one."""
    m, n, head = t.height(lp), t.width(lp), work.head
    # By variable, the entries that are left in each basic column and each row without its slack.
    counts, queue, peeled = work.lists[0], work.lists[1], work.lists[2]
    etas.counts[t.ETAS] = etas.counts[t.ETA_STEPS] = etas.counts[t.MATRIX_STEPS] = 0
    etas.counts[t.HEIGHT] = m
    for row in range(m):
        etas.counts[t.MATRIX_STEPS] += t.line_steps(lp.rows, row)
        head[row] = n + row
        counts[n + row] = _GONE if lp.status[n + row] == t.BASIC else 0
    waiting = 0
    for column in range(n):
        counts[column] = _GONE
        if lp.status[column] == t.BASIC:
            counts[column] = _count(lp.columns, column, counts[n:])
            queue[waiting] = column
            waiting += counts[column] == 1
    last = 0
    while waiting:
        waiting -= 1
        column = t.signed(queue[waiting])
        if counts[column] == 1:
            row = _only(lp.columns, column, counts[n:])
            counts[column], counts[n + row], head[row], peeled[last] = _GONE, _GONE, column, row
            last += 1
            waiting = _release(lp.rows, row, counts[:n], queue, waiting)
    for row in range(m):
        queue[waiting] = row
        waiting += counts[n + row] == 1
    while waiting:
        waiting -= 1
        row = t.signed(queue[waiting])
        if counts[n + row] == 1:
            column = _only(lp.rows, row, counts[:n])
            counts[column], counts[n + row], head[row] = _GONE, _GONE, column
            _whole_column(lp.columns, column, row, etas)
            waiting = _release(lp.columns, column, counts[n:], queue, waiting)
    is_sound = _factorise_bump(lp, work, etas)
    for place in range(last - 1, -1, -1):
        _whole_column(lp.columns, head[peeled[place]], peeled[place], etas)
    etas.counts[t.FACTORS] = etas.counts[t.ETAS]
    etas.counts[t.STEPS] += 4 * (m + n + etas.starts[etas.counts[t.ETAS]])
    return is_sound


@inline
def _count(lines: Sparse, line: int, others: Indices) -> int:
    count = 0
    for entry in range(lines.starts[line], lines.starts[line + 1]):
        if others[lines.indices[entry]] != _GONE:
            others[lines.indices[entry]] += 1
            count += 1
    return count


@inline
def _only(lines: Sparse, line: int, others: Indices) -> int:
    entry = t.signed(lines.starts[line])
    while others[lines.indices[entry]] == _GONE:
        entry += 1
    return t.signed(lines.indices[entry])


@inline
def _release(lines: Sparse, line: int, others: Indices, queue: Indices, waiting: int) -> int:
    for entry in range(lines.starts[line], lines.starts[line + 1]):
        other = lines.indices[entry]
        if others[other] != _GONE:
            others[other] -= 1
            queue[waiting] = other
            waiting += others[other] == 1
    return waiting


@inline
def _whole_column(columns: Sparse, column: int, row: int, etas: Etas) -> None:
    end, pivot = t.signed(etas.starts[etas.counts[t.ETAS]]), 1.0
    for entry in range(columns.starts[column], columns.starts[column + 1]):
        if columns.indices[entry] == row:
            pivot = columns.values[entry]
        else:
            etas.indices[end], etas.values[end] = columns.indices[entry], columns.values[entry]
            end += 1
    close_eta(etas, row, pivot, end)


@inner
def _factorise_bump(lp: Lp, work: Work, etas: Etas) -> bool:
    """Eliminate the sparsest column first, in its sparsest row that is stable enough."""
    m, n, counts = t.height(lp), t.width(lp), work.lists[0]
    rows, columns, places, below = work.lists[1], work.lists[3], work.lists[4], work.lists[5]
    pivots, tall, wide, is_sound = work.lists[6], 0, 0, True
    for row in range(m):
        places[row], rows[tall] = _GONE if counts[n + row] == _GONE else tall, row
        tall += counts[n + row] != _GONE
    for column in range(n):
        if counts[column] != _GONE and wide < 2 * m:
            columns[wide] = column
            wide += 1
        elif counts[column] != _GONE:
            lp.status[column], is_sound = t.AT_LOWER, False
    work.dense[: tall * wide] = 0.0
    for slot in range(wide):
        column = t.signed(columns[slot])
        for entry in range(lp.columns.starts[column], lp.columns.starts[column + 1]):
            if places[lp.columns.indices[entry]] != _GONE:
                work.dense[slot * tall + places[lp.columns.indices[entry]]] = lp.columns.values[
                    entry
                ]
    # Columns that are done move to the front of ``order``.
    order, factors, done = work.lists[7], work.by_row[t.SHIFT], 0
    for slot in range(wide):
        order[slot] = slot
    while done < wide:
        best = done
        for place in range(done + 1, wide):
            if counts[columns[order[place]]] < counts[columns[order[best]]]:
                best = place
        slot = t.signed(order[best])
        own = work.dense[slot * tall : (slot + 1) * tall]
        chosen = _pivot_row(own, rows, counts[n:])
        if chosen < 0:
            lp.status[columns[slot]], is_sound = t.AT_LOWER, False
            wide -= 1
            order[best] = order[wide]
            continue
        order[best], order[done], pivots[done] = order[done], slot, chosen
        done += 1
        row, size = t.signed(rows[chosen]), 0
        work.head[row], counts[n + row] = columns[slot], _GONE
        end = t.signed(etas.starts[etas.counts[t.ETAS]])
        for place in range(tall):
            factors[place] = 0.0
            if own[place] != 0.0 and counts[n + rows[place]] != _GONE:
                factors[place], own[place] = own[place] / own[chosen], 0.0
                etas.indices[end + size], etas.values[end + size] = rows[place], factors[place]
                below[size] = place
                size += 1
        close_eta(etas, row, 1.0, end + size)
        touched = 0
        for place in range(done, wide):
            other = work.dense[order[place] * tall : (order[place] + 1) * tall]
            if other[chosen] != 0.0:
                touched += 1
                counts[columns[order[place]]] += (
                    _eliminate(other, chosen, factors, below[:size]) - 1
                )
        # An estimate of the rows' fill is enough.
        for place in below[:size]:
            counts[n + rows[place]] = max(counts[n + rows[place]], touched)
        etas.counts[t.STEPS] += 2 * (tall + wide) + touched * size // 2
    for step in range(done - 1, -1, -1):
        slot, chosen = t.signed(order[step]), t.signed(pivots[step])
        column, end = t.signed(columns[slot]), t.signed(etas.starts[etas.counts[t.ETAS]])
        for place in range(tall):
            etas.indices[end], etas.values[end] = rows[place], work.dense[slot * tall + place]
            end += place != chosen and abs(work.dense[slot * tall + place]) > TINY
        for entry in range(lp.columns.starts[column], lp.columns.starts[column + 1]):
            etas.indices[end], etas.values[end] = (
                lp.columns.indices[entry],
                lp.columns.values[entry],
            )
            end += places[lp.columns.indices[entry]] == _GONE
        close_eta(etas, rows[chosen], work.dense[slot * tall + chosen], end)
    for row in rows[:tall]:
        if counts[n + row] != _GONE:
            lp.status[n + row], is_sound = t.BASIC, False
    return is_sound


@inline
def _pivot_row(column: Floats, rows: Indices, counts: Indices) -> int:
    largest, best, least = 0.0, -1, np.inf
    for place in range(len(column)):
        if abs(column[place]) > largest and counts[rows[place]] != _GONE:
            largest = abs(column[place])
    floor = max(_THRESHOLD * largest, _SINGULAR)
    for place in range(len(column)):
        if abs(column[place]) >= floor and counts[rows[place]] != _GONE:
            score = counts[rows[place]] - abs(column[place]) / largest
            if score < least:
                best, least = place, score
    return best


@inline
def _eliminate(column: Floats, row: int, factors: Floats, below: Indices) -> int:
    """Return the new entries, if there are few enough to count."""
    value, fill = column[row], 0
    if 4 * len(below) > len(column):
        for place in range(len(column)):
            column[place] -= value * factors[place]
        return 1
    for place in below:
        fill += column[place] == 0.0
        column[place] -= value * factors[place]
    return fill
