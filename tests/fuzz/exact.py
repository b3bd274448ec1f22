"""Mixed-integer programs in exact arithmetic: a dual simplex on integers, and branch and bound."""

import heapq
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import count
from math import inf, lcm
from operator import mul

# Stands in for an infinite bound. Cramer's rule keeps every vertex of our problems far inside it.
_FAR = 10**200


@dataclass(frozen=True)
class Column:
    cost: int | Fraction
    lower: int | Fraction | float = 0
    upper: int | Fraction | float = inf
    integer: bool = False


@dataclass(frozen=True)
class Row:
    """``terms`` pairs a column's index with a whole coefficient."""

    terms: tuple[tuple[int, int], ...]
    lower: int | Fraction | float = -inf
    upper: int | Fraction | float = inf


@dataclass(frozen=True)
class Optimum:
    """The least cost is ``inf`` if there is no solution, and ``-inf`` if it is unbounded."""

    cost: Fraction | float
    point: tuple[Fraction, ...] = ()


class TooHard(Exception):
    """The node limit was reached, so nothing is known. This is what ends an endless search."""


def minimise(columns, rows, node_limit=20_000):
    if not _has_improving_ray(columns, rows):
        return _branch_and_bound(columns, rows, node_limit)
    # With rational data, a ray of the relaxation is a ray of any feasible program (Meyer, 1974).
    anywhere = _branch_and_bound([replace(c, cost=0) for c in columns], rows, node_limit)
    return anywhere if anywhere.cost == inf else Optimum(-inf)


def _has_improving_ray(columns, rows):
    if not any(c.lower == -inf if c.cost > 0 else c.cost and c.upper == inf for c in columns):
        return False
    directions = [Column(c.cost, -(c.lower == -inf), int(c.upper == inf)) for c in columns]
    cone = [
        Row(r.terms, -inf if r.lower == -inf else 0, inf if r.upper == inf else 0) for r in rows
    ]
    return _branch_and_bound(directions, cone, 1).cost < 0


def _branch_and_bound(columns, rows, node_limit):
    root = _Tableau(columns, rows)
    integers = [j for j, column in enumerate(columns) if column.integer]
    # Lowest bound first, so the first whole point is optimal. Of equals, the newest.
    order = count(0, -1)
    queue = [(root.cost(), next(order), root)] if root.solve() else []
    for _ in range(node_limit):
        if not queue:
            return Optimum(inf)
        cost, _, node = heapq.heappop(queue)
        point, one = node.point(), node.unit * node.divisor
        j = next((j for j in integers if point[j] % one), None)
        if j is None:
            return Optimum(cost, tuple(Fraction(point[k], one) for k in range(len(columns))))
        below = point[j] // one * node.unit
        down, up = node.copy(), node
        down.upper[j], up.lower[j] = below, below + node.unit
        for child in (up, down):
            if child.solve():
                heapq.heappush(queue, (child.cost(), next(order), child))
    raise TooHard


class _Tableau:
    """``divisor * basic = rows @ nonbasic``, over the columns and then the rows' activities.

    Values count in ``1 / unit``, and the last row is the cost. Bareiss's pivots keep all whole.
    """

    def __init__(self, columns, rows):
        variables = [*columns, *rows]
        sides = [side for v in variables for side in (v.lower, v.upper) if abs(side) != inf]
        self.unit = unit = lcm(*(side.denominator for side in sides))
        self.lower = [-_FAR * unit if v.lower == -inf else int(v.lower * unit) for v in variables]
        self.upper = [_FAR * unit if v.upper == inf else int(v.upper * unit) for v in variables]
        self.cost_unit = lcm(*(column.cost.denominator for column in columns))
        self.divisor = 1
        self.nonbasic = list(range(len(columns)))
        self.basic = list(range(len(columns), len(variables)))
        self.rows = [[0] * len(columns) for _ in rows]
        for dense, row in zip(self.rows, rows, strict=True):
            for j, coefficient in row.terms:
                dense[j] += coefficient
        self.rows.append([int(column.cost * self.cost_unit) for column in columns])
        self.values = [self._cheapest(j, column.cost) for j, column in enumerate(columns)]

    def _cheapest(self, j, cost):
        if cost:
            return self.lower[j] if cost > 0 else self.upper[j]
        return min(max(0, self.lower[j]), self.upper[j])

    def copy(self):
        other = object.__new__(_Tableau)
        vars(other).update({k: v[:] if type(v) is list else v for k, v in vars(self).items()})
        return other

    def cost(self):
        total = sum(map(mul, self.rows[-1], self.values))
        return Fraction(total, self.divisor * self.unit * self.cost_unit)

    def point(self):
        """Return each variable's value times ``unit * divisor``."""
        point = {j: v * self.divisor for j, v in zip(self.nonbasic, self.values, strict=True)}
        for j, row in zip(self.basic, self.rows, strict=False):
            point[j] = sum(map(mul, row, self.values))
        return point

    def solve(self):
        """Pivot to the optimum, by Bland's rule against cycling; return whether there is one."""
        if any(low > high for low, high in zip(self.lower, self.upper, strict=True)):
            return False
        while violation := self._first_violation():
            i, direction, bound = violation
            k = self._entering(self.rows[i], direction)
            if k is None:
                return False
            self._pivot(i, k)
            self.values[k] = bound
        return True

    def _first_violation(self):
        for i in sorted(range(len(self.basic)), key=self.basic.__getitem__):
            j, value = self.basic[i], sum(map(mul, self.rows[i], self.values))
            if value < self.lower[j] * self.divisor:
                return i, 1, self.lower[j]
            if value > self.upper[j] * self.divisor:
                return i, -1, self.upper[j]
        return None

    def _entering(self, row, direction):
        best, costs = None, self.rows[-1]
        for k in sorted(range(len(row)), key=self.nonbasic.__getitem__):
            limits = self.upper if row[k] * direction > 0 else self.lower
            if not row[k] or self.values[k] == limits[self.nonbasic[k]]:
                continue
            if best is None or abs(costs[k] * row[best]) < abs(costs[best] * row[k]):
                best = k
        return best

    def _pivot(self, i, k):
        leaving, old = self.rows[i], self.divisor
        sign, new = (1 if leaving[k] > 0 else -1), abs(leaving[k])
        for index, row in enumerate(self.rows):
            if index == i:
                changed = [-sign * a for a in row]
                changed[k] = sign * old
            else:
                factor = sign * row[k]
                changed = [(a * new - factor * b) // old for a, b in zip(row, leaving, strict=True)]
                changed[k] = factor
            self.rows[index] = changed
        self.divisor = new
        self.basic[i], self.nonbasic[k] = self.nonbasic[k], self.basic[i]
