"""Integer-feasible first stages of a case, with each one's true recourse cost."""

from dataclasses import dataclass
from fractions import Fraction
from math import inf

import numpy as np
from scipy import optimize

from decomp.solvers import Solver
from tests.fuzz import truth
from tests.fuzz.exact import TooHard
from tests.fuzz.matrix_case import TOLERANCE


@dataclass(frozen=True, eq=False)
class Point:
    """The recourse cost at ``x`` with and without the rows' tolerance, in decomp's units."""

    x: np.ndarray
    least: float
    most: float


def matrix_points(random, case, scenario):
    base, size = case.base, len(case.base.first)
    own = base.scenarios[scenario]
    shared = [
        row
        for row in own.rows
        if all(j < size for j, _ in row.terms) and all(row in s.rows for s in base.scenarios)
    ]
    # Near the optimum lie the points that a wrong cut would hurt.
    centre = case.point[:size] or [min(max(0, c.lower), c.upper) for c in base.first]
    draws = [
        tuple(_near(random, *pair, base.money) for pair in zip(base.first, centre, strict=True))
        for _ in range(40)
    ]
    points = []
    for x in dict.fromkeys([tuple(centre), *draws]):
        if not all(r.lower <= sum(a * x[j] for j, a in r.terms) <= r.upper for r in shared):
            continue
        try:
            costs = [truth.recourse_cost(base, own, x, t, node_limit=300) for t in (TOLERANCE, 0)]
        except TooHard:
            continue
        scaled = [float(v / factor) for v, factor in zip(x, case.units.columns, strict=False)]
        points.append(Point(np.array(scaled), *(float(c * case.units.money) for c in costs)))
    return points


def tramp_points(random, problem, scenario):
    """Random vertices of the first stage, and days between those on the same arcs."""
    first, vertices = problem.first_stage(), {}
    for _ in range(12):
        found = optimize.milp(
            [random.gauss(0, 1 if whole else 0.2) for whole in first.integer],
            integrality=first.integer,
            bounds=(first.lower, first.upper),
            constraints=(first.matrix, first.row_lower, first.row_upper),
        )
        x = np.where(first.integer, found.x.round(), found.x)
        vertices.setdefault(tuple(x[first.integer] + 0.0), []).append(x)
    xs = [x for alike in vertices.values() for x in alike]
    for alike in (alike for alike in vertices.values() if len(alike) > 1):
        for _ in range(8):
            one, other = random.sample(alike, 2)
            xs.append(one + random.random() * (other - one))
    subproblem = problem.subproblem(scenario, Solver("highs"))
    distinct = {x.tobytes(): x for x in xs}.values()
    return [Point(x, value := subproblem.value(x), value) for x in distinct]


def _near(random, column, centre, money):
    if random.random() < 0.25:
        return centre
    reach = 6 if column.integer else 6 * money
    if column.upper == inf and random.random() < 0.1:
        reach *= 1000
    low, high = max(column.lower, int(centre) - reach), min(column.upper, int(centre) + reach)
    # Coarse steps land on the jumps of the recourse cost, and fine ones beside them.
    step = 1 if column.integer else Fraction(money, random.choice([1, 4, 1024]))
    return low + step * random.randint(0, (high - low) // step)
