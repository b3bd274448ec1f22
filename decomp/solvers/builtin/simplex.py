"""A bounded dual simplex with steepest-edge pricing and a bound-flipping ratio test.

It has no first phase. A column that lacks the bound which its reduced cost asks for starts far out,
and the proofs refuse an answer that still rests on that. Those are the checks of
``decomp.solvers.certificates``, compiled, and trust nothing but the LP's data.
"""

import numpy as np

from decomp.core.linear_model import Floats
from decomp.kernels.jit import inline, inner, kernel
from decomp.solvers.builtin import tables as t
from decomp.solvers.builtin.factors import TINY, close_eta, factorise, solve_backward, solve_forward
from decomp.solvers.builtin.tables import Etas, Lp, Work

_PRIMAL, _DUAL, _PIVOT, _FAR_OUT = 1e-9, 1e-12, 1e-9, 1e6
# After so many pivots without progress, the reduced costs are moved off zero.
_STALL, _PERTURBATION = 40, 1e-7
_ATTEMPTS, _MOST_STEPS = 4, 400_000_000

# As in ``decomp.core.tolerances``; a test holds them equal.
ROUNDING, CANCELLED, TRIFLING, FEASIBLE, LP_AGREEMENT = 2.0**-50, 1e-11, 1e-9, 1e-8, 1e-10
_FAR, _REACH, _SPECK = 1e5, 4.0, 1e-13


@kernel
def solve(lp: Lp, work: Work, etas: Etas) -> int:
    """Solve from the statuses. The solution is ``X``, and the proof ``DUALS`` and ``REDUCED``."""
    restart(lp, work, etas)
    return optimise(lp, work, etas, np.inf)


@inner
def restart(lp: Lp, work: Work, etas: Etas) -> None:
    """Work out the factors and the reduced costs afresh."""
    m, n, prices = t.height(lp), t.width(lp), work.by_variable[t.PRICES]
    factorise(lp, work, etas)
    _duals(lp, work, etas)
    duals = work.by_row[t.DUALS]
    for variable in range(n + m):
        prices[variable], work.by_variable[t.WEIGHTS, variable] = lp.cost[variable], 1.0
    for row in range(m):
        prices[n + row] = -duals[row]
        if duals[row] != 0.0:
            t.add_line(lp.rows, row, -duals[row], prices)


@inner
def optimise(lp: Lp, work: Work, etas: Etas, cutoff: float) -> int:
    """Go on from the last basis after a change of bounds, until there is a proof."""
    last_step = etas.counts[t.STEPS] + _MOST_STEPS
    for attempt in range(_ATTEMPTS):
        if attempt:
            restart(lp, work, etas)
        _place(lp, work)
        status = _iterate(lp, work, etas, np.inf if attempt else cutoff, last_step)
        etas.counts[t.STEPS] += 8 * len(lp.cost) + etas.counts[t.MATRIX_STEPS]
        if status == t.INFEASIBLE and is_infeasible(lp, work):
            return t.INFEASIBLE
        if status == t.OPTIMAL or status == t.CUT_OFF:
            for row in range(t.height(lp)):
                work.by_variable[t.X, work.head[row]] = work.by_row[t.VALUES, row]
            _duals(lp, work, etas)
            rounding = dual_bound(lp, work, True)
            if work.figures[t.BOUND] >= cutoff:
                return t.CUT_OFF
            if status == t.OPTIMAL and is_optimal(lp, work, rounding):
                return t.OPTIMAL
    return t.FAILED


@inline
def _duals(lp: Lp, work: Work, etas: Etas) -> None:
    duals = work.by_row[t.DUALS]
    for row in range(t.height(lp)):
        duals[row] = lp.cost[work.head[row]]
    solve_backward(etas, duals)


@inner
def _place(lp: Lp, work: Work) -> None:
    """Put each nonbasic variable at the bound that its reduced cost asks for."""
    x, prices = work.by_variable[t.X], work.by_variable[t.PRICES]
    tolerance = 10 * _DUAL * work.figures[t.LEAST_COST]
    for variable in range(len(lp.cost)):
        status, lower, upper = lp.status[variable], lp.lower[variable], lp.upper[variable]
        if status == t.BASIC:
            x[variable] = prices[variable] = 0.0
        elif prices[variable] > tolerance:
            lp.status[variable] = t.AT_LOWER
            x[variable] = lower if lower > -np.inf else min(upper, 0.0) - _FAR_OUT
        elif prices[variable] < -tolerance:
            lp.status[variable] = t.AT_UPPER
            x[variable] = upper if upper < np.inf else max(lower, 0.0) + _FAR_OUT
        elif upper < np.inf and (status == t.AT_UPPER or lower == -np.inf):
            lp.status[variable], x[variable] = t.AT_UPPER, upper
        elif lower > -np.inf:
            lp.status[variable], x[variable] = t.AT_LOWER, lower
        else:
            lp.status[variable], x[variable] = t.AT_ZERO, 0.0


@inline
def _subtract(lp: Lp, variable: int, amount: float, vector: Floats) -> None:
    if variable >= t.width(lp):
        vector[variable - t.width(lp)] -= amount
    else:
        t.add_line(lp.columns, variable, -amount, vector)


@inner
def _basic_values(lp: Lp, work: Work, etas: Etas) -> float:
    """Return the basis's objective."""
    m, x, values, objective = t.height(lp), work.by_variable[t.X], work.by_row[t.VALUES], 0.0
    values[:m] = 0.0
    for variable in range(len(lp.cost)):
        if x[variable] != 0.0 and lp.status[variable] != t.BASIC:
            objective += lp.cost[variable] * x[variable]
            _subtract(lp, variable, x[variable], values)
    solve_forward(etas, values)
    for row in range(m):
        variable = work.head[row]
        work.by_row[t.LOWS, row] = lp.lower[variable] - _PRIMAL
        work.by_row[t.HIGHS, row] = lp.upper[variable] + _PRIMAL
        objective += lp.cost[variable] * values[row]
    return objective


@inner
def _iterate(lp: Lp, work: Work, etas: Etas, cutoff: float, last_step: int) -> int:
    m, counts, values, rho = t.height(lp), etas.counts, work.by_row[t.VALUES], work.by_row[t.RHO]
    alpha, prices, touched = work.by_variable[t.ALPHA], work.by_variable[t.PRICES], work.lists[0]
    objective, stalled = _basic_values(lp, work, etas), 0
    while counts[t.STEPS] < last_step:
        row = _leaving_row(work, m)
        if row < 0:
            return t.OPTIMAL
        if objective > cutoff:
            return t.CUT_OFF
        leaving = t.signed(work.head[row])
        sign = 1.0 if values[row] < lp.lower[leaving] else -1.0
        target = lp.lower[leaving] if sign > 0 else lp.upper[leaving]
        rho[:m] = 0.0
        rho[row] = 1.0
        solve_backward(etas, rho)
        size = _price(lp, work, etas)
        entering, step, gain, flips = _ratio_test(lp, work, size, sign, abs(values[row] - target))
        expected = alpha[entering]
        for variable in touched[:size]:
            prices[variable] += sign * step * alpha[variable]
            alpha[variable] = 0.0
        if entering < 0:
            for other in range(m):
                work.by_row[t.DUALS, other] = -sign * rho[other]
            return t.INFEASIBLE
        _flip(lp, work, etas, flips)
        if not _exchange(lp, work, etas, row, entering, target, expected):
            return t.FAILED
        lp.status[leaving] = t.AT_LOWER if sign > 0 else t.AT_UPPER
        prices[entering], prices[leaving] = 0.0, sign * step
        objective += gain
        stalled = stalled + 1 if step <= _DUAL else 0
        if stalled == _STALL:
            _perturb(lp, work)
        updates, entries = counts[t.ETAS] - counts[t.FACTORS], etas.starts[counts[t.ETAS]]
        counts[t.STEPS] += 6 * m + 2 * counts[t.ETA_STEPS] + 3 * size
        counts[t.PIVOTS] += 1
        is_heavy = updates >= 12 and entries > 3 * etas.starts[counts[t.FACTORS]] + 4 * m
        if is_heavy or updates >= t.MOST_UPDATES:
            if not factorise(lp, work, etas):
                return t.FAILED
            objective = _basic_values(lp, work, etas)
    return t.FAILED


@inline
def _leaving_row(work: Work, m: int) -> int:
    values, lows, highs = work.by_row[t.VALUES], work.by_row[t.LOWS], work.by_row[t.HIGHS]
    best, most = -1, 0.0
    for row in range(m):
        miss = max(lows[row] - values[row], values[row] - highs[row])
        if miss > 0.0:
            score = (miss + _PRIMAL) ** 2 / work.by_variable[t.WEIGHTS, work.head[row]]
            if score > most:
                best, most = row, score
    return best


@inner
def _price(lp: Lp, work: Work, etas: Etas) -> int:
    """Put the pivot row into ``ALPHA``, which is otherwise zero, and list its entries."""
    m, n, rho, rows = t.height(lp), t.width(lp), work.by_row[t.RHO], lp.rows
    alpha, touched, size, entries = work.by_variable[t.ALPHA], work.lists[0], 0, 0
    for row in range(m):
        if rho[row] != 0.0:
            alpha[n + row], touched[size] = rho[row], n + row
            size += 1
            entries += t.signed(rows.starts[row + 1]) - t.signed(rows.starts[row])
            etas.counts[t.STEPS] += t.line_steps(rows, row)
    for slack in touched[:size]:
        row = t.signed(slack) - n
        factor = rho[row]
        if 2 * entries <= n:
            for entry in range(rows.starts[row], rows.starts[row + 1]):
                column = rows.indices[entry]
                touched[size] = column
                size += alpha[column] == 0.0
                value = alpha[column] + factor * rows.values[entry]
                alpha[column] = value if value != 0.0 else TINY * TINY
        else:
            t.add_line(rows, row, factor, alpha)
    for place in range(n if 2 * entries > n else 0):
        touched[size] = place
        size += alpha[place] != 0.0
    return size


@inner
def _ratio_test(
    lp: Lp, work: Work, size: int, sign: float, miss: float
) -> tuple[int, float, float, int]:
    """Return the entering variable or -1, the dual step, its gain, and how many variables flip.

    Ratios that differ only by rounding form a group, of which the largest pivot enters (Harris).
    """
    alpha, prices, found = work.by_variable[t.ALPHA], work.by_variable[t.PRICES], work.lists[1]
    ratios, count = work.by_variable[t.SIZES], 0
    tolerance = _DUAL * work.figures[t.LEAST_COST]
    for variable in work.lists[0, :size]:
        status, entry = lp.status[variable], sign * alpha[variable]
        blocks = (abs(entry) if status == t.AT_ZERO else -status * entry) > _PIVOT
        found[count] = variable
        count += blocks & (lp.lower[variable] < lp.upper[variable])
    for place in range(count):
        ratios[place] = max(-sign * prices[found[place]] / alpha[found[place]], 0.0)
    flips, step, gain = 0, 0.0, 0.0
    while flips < count:
        limit = np.inf
        for place in range(flips, count):
            if ratios[place] < limit:
                limit = min(
                    limit, ratios[place] * (1 + _DUAL) + tolerance / abs(alpha[found[place]])
                )
        end, best, largest, relief, nearest = flips, -1, 0.0, 0.0, step
        for place in range(flips, count):
            if ratios[place] <= limit:
                variable, ratio = found[place], ratios[place]
                found[place], ratios[place] = found[end], ratios[end]
                found[end], ratios[end] = variable, ratio
                end += 1
                relief += abs(alpha[variable]) * (lp.upper[variable] - lp.lower[variable])
                if abs(alpha[variable]) > largest:
                    best, largest, nearest = t.signed(variable), abs(alpha[variable]), ratio
        if best < 0:
            break
        gain += miss * (nearest - step)
        if relief >= miss - _PRIMAL:
            return best, nearest, gain, flips
        flips, step, miss = end, nearest, miss - relief
    return -1, 0.0, 0.0, 0


@inline
def _flip(lp: Lp, work: Work, etas: Etas, flips: int) -> None:
    if not flips:
        return
    m, x, shift = t.height(lp), work.by_variable[t.X], work.by_row[t.SHIFT]
    shift[:m] = 0.0
    for variable in work.lists[1, :flips]:
        lp.status[variable] = -lp.status[variable]
        end = lp.lower[variable] if lp.status[variable] == t.AT_LOWER else lp.upper[variable]
        _subtract(lp, variable, end - x[variable], shift)
        x[variable] = end
    solve_forward(etas, shift)
    for row in range(m):
        work.by_row[t.VALUES, row] += shift[row]


@inner
def _exchange(
    lp: Lp, work: Work, etas: Etas, row: int, entering: int, target: float, expected: float
) -> bool:
    """Pivot, unless the row and the column disagree on the pivot."""
    m, column, rho = t.height(lp), work.by_row[t.COLUMN], work.by_row[t.RHO]
    values, weights, x = work.by_row[t.VALUES], work.by_variable[t.WEIGHTS], work.by_variable[t.X]
    column[:m], weight = 0.0, 0.0
    _subtract(lp, entering, -1.0, column)
    solve_forward(etas, column)
    pivot = column[row]
    if not abs(pivot - expected) <= 1e-6 * abs(expected):
        return False
    for other in range(m):
        weight += rho[other] * rho[other]
    solve_forward(etas, rho)
    step, end = (values[row] - target) / pivot, t.signed(etas.starts[etas.counts[t.ETAS]])
    column[row] = 0.0
    for other in range(m):
        entry = column[other]
        if abs(entry) > TINY:
            etas.indices[end], etas.values[end] = other, entry
            end += 1
            values[other] -= step * entry
            ratio, own = entry / pivot, work.head[other]
            updated = weights[own] + ratio * (ratio * weight - 2 * rho[other])
            weights[own] = max(updated, 1e-2 * ratio * ratio * weight, 1e-4)
    close_eta(etas, row, pivot, end)
    x[work.head[row]], work.head[row], lp.status[entering] = target, entering, t.BASIC
    values[row], weights[entering] = x[entering] + step, max(weight / pivot**2, 1e-8)
    work.by_row[t.LOWS, row] = lp.lower[entering] - _PRIMAL
    work.by_row[t.HIGHS, row] = lp.upper[entering] + _PRIMAL
    return True


@inline
def _perturb(lp: Lp, work: Work) -> None:
    size = _PERTURBATION * work.figures[t.LEAST_COST]
    for variable in range(len(lp.cost)):
        if abs(lp.status[variable]) == 1:
            scatter = 1 + variable * 40503 % 65521 / 65521
            work.by_variable[t.PRICES, variable] += lp.status[variable] * size * scatter


@inner
def dual_bound(lp: Lp, work: Work, has_costs: bool) -> float:
    """Set the Lagrangian bound of ``DUALS``, and return its rounding error.

    Without costs, a positive bound proves that the LP is infeasible.
    """
    m, n, duals, x = t.height(lp), t.width(lp), work.by_row[t.DUALS], work.by_variable[t.X]
    reduced, sizes = work.by_variable[t.REDUCED], work.by_variable[t.SIZES]
    least_cost, largest, row_part, size = work.figures[t.LEAST_COST], 0.0, 0.0, 0.0
    for column in range(n):
        reduced[column] = lp.cost[column] if has_costs else 0.0
        sizes[column] = abs(reduced[column])
    for row in range(m):
        largest = max(largest, abs(duals[row]))
    for row in range(m):
        dual = duals[row]
        side = -lp.upper[n + row] if dual > 0 else -lp.lower[n + row]
        if abs(dual) <= _SPECK * largest or abs(side) == np.inf:
            duals[row] = 0.0
            continue
        row_part += dual * side
        size += abs(dual * side)
        t.add_with_sizes(lp.rows, row, -dual, reduced, sizes)
    column_part, floor = 0.0, least_cost / 10 if has_costs else 0.0
    for column in range(n):
        slope = reduced[column]
        end = lp.lower[column] if slope > 0 else lp.upper[column]
        if abs(end) > _FAR and abs(slope) <= CANCELLED * (sizes[column] + floor):
            reach = _REACH * (max(abs(x[column]), 1.0) if has_costs else 1.0)
            end = min(max(reach if end > 0 else -reach, lp.lower[column]), lp.upper[column])
            reduced[column] = 0.0
        column_part += slope * end
        size += sizes[column] * abs(end)
    if ROUNDING * size > TRIFLING * least_cost:
        column_part -= ROUNDING * size
    if not column_part + row_part > -np.inf:
        work.figures[t.COLUMN_BOUND] = work.figures[t.BOUND] = -np.inf
        return 0.0
    work.figures[t.COLUMN_BOUND], work.figures[t.BOUND] = column_part, column_part + row_part
    return ROUNDING * size


@inner
def is_optimal(lp: Lp, work: Work, rounding: float) -> bool:
    """Move ``X`` within its bounds, and see whether it meets the rows and the bound."""
    m, n, x = t.height(lp), t.width(lp), work.by_variable[t.X]
    values, sizes = work.by_row[t.COLUMN], work.by_row[t.SHIFT]
    values[:m], sizes[:m], objective, scale = 0.0, 0.0, 0.0, work.figures[t.LEAST_COST]
    for column in range(n):
        value = min(max(x[column], lp.lower[column]), lp.upper[column])
        x[column] = value
        if value != 0.0:
            objective += lp.cost[column] * value
            scale += abs(lp.cost[column] * value)
            t.add_with_sizes(lp.columns, column, value, values, sizes)
    for row in range(m):
        miss = max(lp.lower[n + row] + values[row], -values[row] - lp.upper[n + row])
        if not miss - 100 * ROUNDING * sizes[row] <= FEASIBLE:
            return False
    work.figures[t.OBJECTIVE] = max(objective, work.figures[t.BOUND])
    allowed = max(LP_AGREEMENT * scale + 4 * rounding, work.figures[t.SLACK])
    return bool(objective - work.figures[t.BOUND] <= allowed)


@inner
def is_infeasible(lp: Lp, work: Work) -> bool:
    """Whether ``DUALS`` is a Farkas ray by more than any tolerance."""
    duals, largest, total = work.by_row[t.DUALS], 0.0, 0.0
    for row in range(t.height(lp)):
        largest = max(largest, abs(duals[row]))
    for row in range(t.height(lp)):
        duals[row] /= largest
        total += abs(duals[row])
    rounding = dual_bound(lp, work, False)
    return bool(work.figures[t.BOUND] > 20 * FEASIBLE * total + 100 * rounding)
