"""A user's model means to us what it means to its own solver, or is refused by name."""

from types import SimpleNamespace

import gurobipy as gp
import highspy
import numpy as np
import pytest
from gurobipy import GRB, nlfunc

import decomp
from decomp.solvers import gurobi_models


@pytest.fixture(scope="module")
def environment():
    with gp.Env(params={"OutputFlag": 0}) as started:
        yield started


@pytest.fixture
def gurobi(environment):
    """Its optimum is -12, at x = y = 6. Changes are left pending."""
    model = gp.Model(env=environment)
    x = model.addVar(ub=10, obj=1, name="x")
    y = model.addVar(ub=6.5, obj=-3, vtype=GRB.INTEGER, name="y")
    model.addConstr(y <= x)
    return model, x, y


@pytest.fixture
def highs():
    model = highspy.Highs()
    model.silent()
    x, y = model.addVariable(ub=10, obj=1, name="x"), model.addIntegral(ub=6.5, obj=-3, name="y")
    model.addConstr(y <= x)
    return model


def optimum(model):
    return decomp.solve(decomp.LinearProblem([model], ["x"]), "extensive").objective


def refused(model, phrase):
    with pytest.raises(decomp.InputError, match=f"scenario 1: .*{phrase}"):
        decomp.LinearProblem([model], ["x"])


def add_objective(model, coefficients, weight, offset=0.0, priority=0):
    objective = highspy.HighsLinearObjective()
    objective.coefficients, objective.weight, objective.offset = coefficients, weight, offset
    objective.priority, objective.abs_tolerance, objective.rel_tolerance = priority, 0, 0
    assert model.addLinearObjective(objective) == highspy.HighsStatus.kOk


GUROBI_REFUSALS = {
    "quadratic objective": lambda m, x, y: m.setObjective(x * x),
    "quadratic constraints": lambda m, x, y: m.addConstr(x * y <= 4),
    "SOS": lambda m, x, y: m.addSOS(GRB.SOS_TYPE1, [x, y]),
    "piecewise-linear": lambda m, x, y: m.setPWLObj(x, [0, 1, 2], [0, 1, 3]),
    "indicator": lambda m, x, y: m.addConstr((m.addVar(vtype="B") == 1) >> (x <= 1)),
    "max": lambda m, x, y: m.addGenConstrMax(x, [y], 2),
    "nonlinear": lambda m, x, y: m.addConstr(x == nlfunc.exp(y)),
    "multi-scenario": lambda m, x, y: m.setAttr("NumScenarios", 1),
    "different priorities": lambda m, x, y: m.setObjectiveN(x, 1, priority=2),
    "semi-continuous variable 'z'": lambda m, x, y: m.addVar(2, 5, vtype="S", name="z"),
    "semi-integer variable 'z'": lambda m, x, y: m.addVar(2, 5, vtype="N", name="z"),
    "LazyConstraints": lambda m, x, y: m.setParam("LazyConstraints", 1),
    "cannot be read": lambda m, x, y: m.dispose(),
}


@pytest.mark.parametrize("phrase", GUROBI_REFUSALS)
def test_gurobi_features_are_refused_by_name(gurobi, phrase):
    GUROBI_REFUSALS[phrase](*gurobi)
    refused(gurobi[0], phrase)


@pytest.mark.skipif(gp.gurobi.version() < (14,), reason="nonlinear objectives came with Gurobi 14")
def test_a_nonlinear_objective_is_refused(gurobi):
    model, x, _ = gurobi
    model.setObjective(nlfunc.exp(x))
    refused(model, "nonlinear objective")


def test_a_gurobi_feature_that_we_have_not_heard_of_is_refused(gurobi, monkeypatch):
    model, x, y = gurobi
    monkeypatch.setattr(gurobi_models, "_FEATURES", {})
    model.addSOS(GRB.SOS_TYPE1, [x, y])
    refused(model, r"not known to be linear \(NumSOS\)")


GUROBI_CHANGES = {
    "range": lambda m, x, y: m.addRange(x + y, 3, 8),
    "lazy constraint": lambda m, x, y: m.addConstr(y <= 2).setAttr("Lazy", 1),
    "user cut": lambda m, x, y: m.addConstr(y <= 6).setAttr("Lazy", -1),
    "start": lambda m, x, y: y.setAttr("Start", 1),
    "maximum": lambda m, x, y: m.setObjective(2 * y - x + 5, GRB.MAXIMIZE),
    "wide binary": lambda m, x, y: m.addVar(-3, 7, obj=-1, vtype="B"),
    "one of setObjectiveN": lambda m, x, y: m.setObjectiveN(x - 2 * y + 4, 0),
    "solved before": lambda m, x, y: m.optimize(),
}


@pytest.mark.parametrize("change", GUROBI_CHANGES)
def test_a_linear_gurobi_model_keeps_its_optimum(gurobi, change):
    model = gurobi[0]
    GUROBI_CHANGES[change](*gurobi)
    found = optimum(model)
    model.optimize()
    assert found == pytest.approx(model.ObjVal)


@pytest.mark.parametrize("sense", [GRB.MINIMIZE, GRB.MAXIMIZE])
@pytest.mark.parametrize("weights", [[-2], [3, -0.5]])
def test_gurobi_objectives_of_one_priority_are_blended(gurobi, weights, sense):
    model, x, y = gurobi
    model.ModelSense = sense
    parts = list(zip(weights, [x - 2 * y + 4, 5 * x + y - 1], strict=False))
    for number, (weight, part) in enumerate(parts):
        model.setObjectiveN(part, number, priority=3, weight=weight)
    model.optimize()
    assert optimum(model) == pytest.approx(sum(weight * part.getValue() for weight, part in parts))
    assert model.Params.ObjNumber == 0


@pytest.mark.parametrize("huge", [1e20, 1e30, GRB.INFINITY])
def test_what_a_solver_reads_as_infinite_is_infinite(gurobi, highs, huge):
    model, x, _ = gurobi
    x.UB = huge
    model.addConstr(x <= huge)
    model.addConstr(x >= -huge)
    highs.changeColBounds(0, 0, huge)
    highs.addRow(-huge, huge, 1, np.array([0]), np.array([1.0]))
    for source in (model, highs):
        first = decomp.LinearProblem([source], ["x"]).first_stage()
        assert first.num_rows
        assert np.isinf([*first.upper, *first.row_lower, *first.row_upper]).all()


@pytest.mark.parametrize("blend", [True, False])
@pytest.mark.parametrize("weight", [2, -2])
@pytest.mark.parametrize("sense", [highspy.ObjSense.kMinimize, highspy.ObjSense.kMaximize])
def test_highs_linear_objectives_keep_their_optimum(highs, blend, weight, sense):
    highs.setOptionValue("blend_multi_objectives", blend)
    highs.changeObjectiveSense(sense)
    add_objective(highs, [1, -2], weight, offset=4)
    if blend:
        add_objective(highs, [5, 1], -0.5, offset=1, priority=1)
    found = optimum(highs)
    highs.run()
    assert found == pytest.approx(highs.getObjectiveValue())
    assert optimum(highs) == pytest.approx(found)


def test_lexicographic_highs_objectives_are_refused(highs):
    highs.setOptionValue("blend_multi_objectives", False)
    add_objective(highs, [1, 0], 1)
    add_objective(highs, [0, 1], 1, priority=1)
    refused(highs, "lexicographic")


def test_a_highs_objective_that_misses_a_variable_is_refused(highs):
    add_objective(highs, [1, 0], 1)
    highs.addVariable()
    refused(highs, "2 coefficients for 3 variables")


def test_a_hessian_is_refused(highs):
    highs.passHessian(2, 1, highspy.HessianFormat.kTriangular, [0, 1, 1], [0], [2.0])
    refused(highs, "quadratic objective")


@pytest.mark.parametrize(
    ("kind", "phrase"), [("kSemiContinuous", "semi-continuous"), ("kSemiInteger", "semi-integer")]
)
def test_highs_variable_kinds_are_refused_by_name(highs, kind, phrase):
    highs.changeColIntegrality(1, getattr(highspy.HighsVarType, kind))
    refused(highs, f"{phrase} variable 'y'")


@pytest.mark.parametrize("part", ["getNumCones", "cones_"])
def test_a_highs_feature_that_we_have_not_heard_of_is_refused(highs, part):
    whole = highs.getModel()
    if part == "cones_":
        highs.getModel = lambda: SimpleNamespace(lp_=whole.lp_, hessian_=whole.hessian_, cones_=[1])
    else:
        highs.getNumCones = lambda: 1
    refused(highs, rf"not known to be linear \({part}\)")


def test_a_highs_model_from_a_file_is_taken(highs):
    highs.writeModel("model.mps")
    highs.readModel("model.mps")
    highs.run()
    assert optimum(highs) == pytest.approx(-12)


def test_models_without_rows_are_taken(gurobi, highs):
    model = gurobi[0]
    model.update()
    model.remove(model.getConstrs())
    highs.deleteRows(1, np.array([0]))
    assert [optimum(model), optimum(highs)] == pytest.approx([-18, -18])


def test_a_part_of_a_model_is_not_a_model(gurobi, highs):
    refused(gurobi[1], "expected a gurobipy.Model, not Var")
    refused(highs.getLp(), "expected a highspy.Highs, not HighsLp")
