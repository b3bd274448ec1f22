"""The truths themselves, against SciPy and values known by hand."""

from fractions import Fraction
from math import inf
from random import Random

import numpy as np
import pytest
from scipy import linalg, optimize

from tests.fuzz import shapes, truth
from tests.fuzz.exact import Column, Row, TooHard, minimise
from tests.fuzz.matrix_case import MatrixCase
from tests.fuzz.seeds import FAMILIES, case_of, seeds_from
from tests.fuzz.tramp_truth import least_cost
from tests.fuzz.units import draw_units
from tests.support import OPTIMA, REFERENCE, document


def scipy_optimum(base):
    units, size = draw_units(Random(0), base, rescaled=False, exact=True), len(base.first)
    parts = [units.arrays(base, scenario) for scenario in base.scenarios]
    weights = [float(p) for p in base.probabilities]

    def joined(name, factors=None):
        own = zip(parts, factors or [1] * len(parts), strict=True)
        return np.hstack([parts[0][name][:size], *(f * np.array(p[name][size:]) for p, f in own)])

    technology = np.vstack([part["matrix"][:, :size] for part in parts])
    recourse = linalg.block_diag(*(part["matrix"][:, size:] for part in parts))
    sides = (np.hstack([part[side] for part in parts]) for side in ("row_lower", "row_upper"))
    found = optimize.milp(
        joined("cost", weights),
        integrality=joined("integer"),
        bounds=(joined("lower"), joined("upper")),
        constraints=(np.hstack([technology, recourse]), *sides),
        options={"mip_rel_gap": 0, "presolve": False},
    )
    assert found.success or "infeasible" in found.message
    return found.fun + np.dot(weights, [s.offset for s in base.scenarios]) if found.success else inf


@pytest.mark.parametrize(("shape", "count"), [(shapes.plain, 200), (shapes.many_different, 10)])
def test_the_exact_optimum_agrees_with_scipy(shape, count):
    for seed in range(count):
        base = shape(Random(seed))
        exact = float(truth.optimum(base).cost)
        assert exact == pytest.approx(scipy_optimum(base), abs=1e-4), seed


def test_an_optimal_plan_costs_the_optimum_in_every_family():
    cases = [case for seed in range(200) if isinstance(case := case_of(seed), MatrixCase)]
    for case in (case for case in cases if abs(case.optimum) < inf):
        best = truth.optimum(case.base)
        assert truth.plan_cost(case.base, best.point[: len(case.base.first)]) == best.cost
    assert {inf, -inf} < {case.optimum for case in cases}


def test_a_ray_is_unbounded_only_if_some_whole_point_is_feasible():
    columns = [Column(-1), Column(0, 0, 4, True)]
    assert minimise(columns, [Row(((1, 2),), 2, 2)]).cost == -inf
    assert minimise(columns, [Row(((1, 2),), 3, 3)]).cost == inf


def test_free_columns_and_large_numbers_are_exact():
    columns = [Column(1, -inf, inf), Column(10**12, 0, 1, True)]
    rows = [Row(((0, 3),), lower=-1), Row(((0, 1), (1, 10**9)), lower=0), Row(((0, 7),), upper=-1)]
    assert minimise(columns, rows).cost == 10**12 - Fraction(1, 3)


def test_an_endless_search_gives_up_rather_than_guess():
    with pytest.raises(TooHard):
        minimise([Column(1, integer=True)] * 2, [Row(((0, 2), (1, -2)), 1, 1)], node_limit=50)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_problem_follows_from_its_seed(family):
    one, other = seeds_from(0, 2, family)
    assert str(case_of(one)) == str(case_of(one)) != str(case_of(other))


@pytest.mark.parametrize("name", ["small-flat-no-contracts", "small-prog-short-cut"])
def test_the_tramp_truth_finds_the_reference_optimum(name):
    assert -least_cost(document(REFERENCE / f"{name}.json")) == pytest.approx(
        OPTIMA[f"{name}.json"], abs=2
    )
