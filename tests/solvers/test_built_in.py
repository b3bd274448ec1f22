"""The compiled simplex and tree, against HiGHS on random models."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from decomp import LinearModel, Solver
from decomp.core import tolerances
from decomp.solvers import highs
from decomp.solvers.builtin import milp, simplex
from decomp.solvers.builtin.annealing import Annealer
from decomp.solvers.builtin.milp import Lattices, narrowed_bounds


def random_lp(random, height, width):
    """Small whole numbers make it degenerate. Columns may be free, and rows of any sense."""
    matrix = random.integers(-3, 6, (height, width)) * (random.random((height, width)) < 0.3)
    point = random.integers(0, 4, width)
    below, above = random.choice([0, 0, 2, np.inf], (2, height))
    lower = random.choice([0, 0, 0, -2, -np.inf], width)
    upper = random.choice([3, 5, np.inf], width)
    # Feasible duals keep it bounded.
    duals = random.integers(0, 3, height) * (1.0 * (below < np.inf) - (above < np.inf))
    slack = random.integers(0, 3, width) * (1.0 * (lower > -np.inf) - (upper < np.inf))
    slack += random.integers(-2, 3, width) * (np.isfinite(lower) & np.isfinite(upper))
    sides = matrix @ point - below, matrix @ point + above
    return LinearModel.from_arrays(duals @ matrix + slack, matrix, *sides, lower=lower, upper=upper)


def packing(random, items=12, bins=3, penalty=1000.0):
    """Each item goes into one bin and earns its size there. Overflow is paid for."""
    sizes = random.integers(1, 25, (bins, items)).astype(float)
    loads = np.hstack([np.kron(np.eye(bins), np.ones(items)) * sizes.ravel(), -np.eye(bins)])
    choices = np.hstack([np.tile(np.eye(items), bins), np.zeros((items, bins))])
    is_item = np.arange(loads.shape[1]) < sizes.size
    return LinearModel.from_arrays(
        np.append(-sizes.ravel(), np.full(bins, penalty)),
        np.vstack([loads, choices]),
        np.append(np.full(bins, -np.inf), np.ones(items)),
        np.append(np.full(bins, 12 * items // bins), np.ones(items)),
        upper=np.where(is_item, 1, np.inf),
        integer=is_item,
    )


def own(model):
    return Solver().load(model, "small").repeated()


def assert_same(found, truth):
    assert found.status == truth.status
    assert (found.objective, found.bound) == pytest.approx((truth.objective,) * 2, abs=1e-6)


@pytest.fixture
def solver_calls(monkeypatch):
    calls, solve = [], highs.Model.solve
    monkeypatch.setattr(highs.Model, "solve", lambda *a: calls.append(1) or solve(*a))
    return calls


@pytest.mark.parametrize(("height", "width"), [(1, 1), (4, 3), (12, 25), (60, 40), (90, 200)])
def test_an_lp_follows_changes_of_every_kind(height, width, solver_calls):
    random, statuses, fallbacks = np.random.default_rng(height), set(), 0
    for _ in range(8):
        model = random_lp(random, height, width)
        pair = own(model), Solver().load(model)
        for step in range(8):
            before = len(solver_calls)
            found = pair[0].solve()
            fallbacks += len(solver_calls) > before and found.status != "unbounded"
            assert_same(found, pair[1].solve())
            statuses.add(found.status)
            rows, columns = random.integers(0, height, 1), random.integers(0, width, 1)
            cuts, shift = random.integers(-2, 3, (2, width)).astype(float), random.integers(-9, 9)
            for loaded in pair:
                if step % 4 == 0:
                    loaded.add_rows(cuts, cuts.sum(axis=1), np.full(2, np.inf))
                elif step % 4 == 1:
                    loaded.set_row_bounds(
                        rows, model.row_lower[rows] + shift, model.row_upper[rows] + shift
                    )
                elif step % 4 == 2:
                    loaded.delete_rows(np.array([height]))
                else:
                    loaded.set_bounds(columns, np.zeros(1), np.ones(1))
                    loaded.set_cost(columns, np.array([1.0 * shift]))
    assert "optimal" in statuses and (height != 4 or "infeasible" in statuses)
    assert fallbacks <= 3


@pytest.mark.parametrize(("height", "width"), [(17, 17), (33, 70), (70, 45)])
def test_dense_lines_and_factors_need_no_solver(height, width, solver_calls):
    random = np.random.default_rng(height)
    for holes in (0, 0, 1, 20):
        matrix = random.uniform(1, 100, (height, width))
        # Runs that begin late, and lines with a gap.
        matrix[: height // 4, : width // 4] = 0
        matrix.flat[random.choice(matrix.size, holes)] = 0
        costs = matrix.mean(axis=0) + random.uniform(0, 3, width)
        model = LinearModel.from_arrays(costs, matrix, 0.6 * matrix.sum(axis=1), upper=1)
        truth = Solver().load(model).solve()
        solver_calls.clear()
        assert_same(own(model).solve(), truth)
        assert not solver_calls


def test_an_unbounded_lp_is_left_to_the_solver():
    assert own(LinearModel.from_arrays([-1, 0], [[1, -1]], 0, 0)).solve().status == "unbounded"


def test_an_optimum_beyond_the_far_start_is_not_missed():
    model = LinearModel.from_arrays([-1, 0], [[1, -1e4], [0, 1e-4]], row_upper=[0, 1])
    assert own(model).solve().objective == pytest.approx(-1e8)


@pytest.mark.parametrize("seed", range(12))
def test_a_milp_needs_no_solver(seed, solver_calls, monkeypatch):
    # Short turns bring in the passes, the reduction and the annealing.
    monkeypatch.setattr(milp, "_FIRST_TURN", 20_000)
    random = np.random.default_rng(seed)
    general = random_lp(random, 6, 14)
    general = replace(general, lower=general.lower.clip(-3), upper=general.upper.clip(0, 5))
    general = replace(
        general,
        integer=random.random(14) < 0.8,
        row_lower=general.row_lower + 0.5 * (seed % 3 == 0),
    )
    general = replace(general, row_upper=np.maximum(general.row_lower, general.row_upper))
    for model in (packing(random, penalty=[1000, 1.5, np.pi][seed % 3]), general):
        truth = Solver().load(model).solve()
        solver_calls.clear()
        assert_same(own(model).solve(), truth)
        assert not solver_calls


def test_a_milp_that_is_too_hard_goes_to_the_solver(solver_calls, monkeypatch):
    monkeypatch.setattr(milp, "_MOST_STEPS", 1)
    monkeypatch.setattr(milp, "_FIRST_TURN", 1)
    model = packing(np.random.default_rng(0))
    found = own(model).solve()
    assert solver_calls
    assert_same(found, Solver().load(model).solve())


def test_it_can_be_switched_off(solver_calls):
    Solver(built_in=False).load(LinearModel.from_arrays([1], [[1]], 1)).repeated().solve()
    assert solver_calls


@pytest.mark.parametrize(
    ("cost", "entry", "side", "step"),
    [(6, 1, 4, 2), (1, 1, 4, 1), (6, 1, 4.25, 0.5), (6, 4, 4, 0.5), (np.pi, 1, 4, 0)],
)
def test_the_lattice_counts_an_overflow(cost, entry, side, step):
    model = LinearModel.from_arrays(
        [-4, -10, cost], [[3, 5, -entry]], row_upper=side, upper=[1, 1, np.inf], integer=[1, 1, 0]
    )
    assert Lattices(own(model)._program).current().step == step


def test_a_continuous_column_in_two_rows_leaves_no_lattice():
    model = LinearModel.from_arrays([1, 1], [[1, 3], [1, 2]], 1, upper=1, integer=[1, 0])
    assert Lattices(own(model)._program).current().step == 0


def test_narrowed_bounds_keep_every_better_solution():
    random, narrowed = np.random.default_rng(0), 0
    points = np.array(list(product(range(3), repeat=6)))
    for _ in range(30):
        matrix = random.integers(-2, 7, (3, 6))
        model = LinearModel.from_arrays(
            random.integers(-9, 5, 6), matrix, [-np.inf, 0, -np.inf], 9, upper=2, integer=True
        )
        values = points @ matrix.T
        feasible = points[((values >= model.row_lower) & (values <= model.row_upper)).all(axis=1)]
        ceiling, program = (feasible @ model.cost).min() + 2.5, own(model)._program
        lower, upper = narrowed_bounds(program, program.built_in().solve(), ceiling)
        better = feasible[feasible @ model.cost < ceiling]
        assert ((lower <= better) & (better <= upper)).all()
        narrowed += (upper - lower < 2).sum()
    assert narrowed > 30


def test_annealing_fills_every_bin():
    model = packing(np.random.default_rng(1), items=24, bins=4)
    lp = own(model)._program.built_in().current()
    annealer = Annealer(lp, np.zeros(model.num_columns), model.integer)
    x = annealer.improve(lp, np.inf, -288.0, 100_000_000)
    assert (model.matrix @ x == model.row_upper).all()


def test_the_kernels_have_the_shared_tolerances():
    for name in ("ROUNDING", "CANCELLED", "TRIFLING", "FEASIBLE", "LP_AGREEMENT"):
        assert getattr(simplex, name) == getattr(tolerances, name)
