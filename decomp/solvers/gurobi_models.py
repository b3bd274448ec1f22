"""Takes over a user's gurobipy model whole, or refuses it."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import gurobipy as gp
import numpy as np
from gurobipy import GRB

from decomp.core.errors import InputError, not_linear
from decomp.core.linear_model import Floats, LinearModel

# Gurobi counts or flags each kind of content in an attribute Num... or Is... Any but these must
# be zero, so that what a later version adds is refused too.
_LINEAR_ATTRIBUTES = {
    *("NumVars", "NumIntVars", "NumBinVars", "NumConstrs", "NumNZs", "NumStart"),
    *("NumObj", "NumObjPasses", "IsMultiObj", "IsMIP", "IsConvex"),
}
_FEATURES = {
    "NumQNZs": "a quadratic objective",
    "NumQConstrs": "quadratic constraints",
    "NumSOS": "SOS constraints",
    "NumPWLObjVars": "a piecewise-linear objective",
    "NumGenConstrs": "general constraints",
    "NumNLConstrs": "nonlinear constraints",
    "IsNLP": "a nonlinear objective",
    "NumScenarios": "scenarios of its own (a multi-scenario model)",
}
_KINDS = {GRB.SEMICONT: "semi-continuous", GRB.SEMIINT: "semi-integer"}
# Gurobi reads bounds and right-hand sides from here on as infinite, though GRB.INFINITY is 1e100.
_INFINITE = 1e20
_USER_CUT = -1


def extract(source: Any) -> tuple[LinearModel, bool]:
    """Return a user's ``gurobipy.Model`` as it stands, and whether it maximises."""
    if not isinstance(source, gp.Model):
        raise InputError(f"expected a gurobipy.Model, not {type(source).__name__}")
    try:
        source.update()
        _require_linear(source)
        return _linear_model(source), source.ModelSense == GRB.MAXIMIZE
    except gp.GurobiError as error:
        raise InputError(f"the Gurobi model cannot be read: {error}") from None


def _require_linear(source: Any) -> None:
    counters = {name for name in dir(GRB.Attr) if name.startswith(("Num", "Is"))}
    unknown = sorted(counters - _LINEAR_ATTRIBUTES - set(_FEATURES))
    for name in [*(name for name in _FEATURES if name in counters), *unknown]:
        if _count(source, name):
            feature = _FEATURES.get(name, "content that is not known to be linear")
            detail = _general_kinds(source) if name == "NumGenConstrs" else name
            raise not_linear(f"{feature} ({detail})")
    for column in source.getVars():
        if (kind := column.VType) not in (GRB.CONTINUOUS, GRB.BINARY, GRB.INTEGER):
            raise not_linear(f"the {_KINDS.get(kind, f'type {kind}')} variable {column.VarName!r}")
    if source.Params.LazyConstraints:
        raise InputError(
            "LazyConstraints is set, but constraints that a callback adds cannot be read; "
            "put them in the model and set LazyConstraints to 0"
        )


def _count(source: Any, attribute: str) -> Any:
    # An attribute of a solution, or of single variables, has no value here.
    with suppress(AttributeError, gp.GurobiError):
        return source.getAttr(attribute)
    return 0


def _general_kinds(source: Any) -> str:
    names = {
        getattr(GRB, name): name.removeprefix("GENCONSTR_").lower()
        for name in dir(GRB)
        if name.startswith("GENCONSTR_")
    } | {GRB.GENCONSTR_NL: "nonlinear"}
    kinds = {constraint.GenConstrType for constraint in source.getGenConstrs()}
    return ", ".join(sorted(names.get(kind, f"type {kind}") for kind in kinds))


def _linear_model(source: Any) -> LinearModel:
    columns, all_rows = source.getVars(), source.getConstrs()
    # Lazy constraints bind. User cuts are hints, and no part of the feasible set.
    is_mip = source.IsMIP
    rows = [row for row in all_rows if not (is_mip and row.Lazy == _USER_CUT)]
    kinds = np.array([column.VType for column in columns], dtype=str)
    senses = np.array([row.Sense for row in rows], dtype=str)
    sides, lower, upper = _limits(rows, "RHS"), _limits(columns, "LB"), _limits(columns, "UB")
    cost, offset = _objective(source)
    model = LinearModel.from_arrays(
        cost,
        source.getA()[[row.index for row in rows]] if rows and columns else (len(rows), len(cost)),
        np.where(senses == GRB.LESS_EQUAL, -np.inf, sides),
        np.where(senses == GRB.GREATER_EQUAL, np.inf, sides),
        lower=np.where(kinds == GRB.BINARY, np.maximum(lower, 0), lower),
        upper=np.where(kinds == GRB.BINARY, np.minimum(upper, 1), upper),
        integer=kinds != GRB.CONTINUOUS,
        names=[column.VarName for column in columns],
        row_names=[row.ConstrName for row in rows],
    )
    return replace(model, offset=offset)


def _limits(items: list[Any], attribute: str) -> Floats:
    values = np.array([item.getAttr(attribute) for item in items], dtype=float)
    return np.where(abs(values) >= _INFINITE, np.copysign(np.inf, values), values)


def _objective(source: Any) -> tuple[Floats, float]:
    """Objectives of one priority are a weighted sum."""
    if not source.IsMultiObj:
        return np.array([column.Obj for column in source.getVars()]), source.ObjCon
    cost, offset, priorities = np.zeros(source.NumVars), 0.0, set()
    # Each objective is read through a parameter, which must not change in the user's model.
    with source.copy() as copy:
        copy.Params.OutputFlag = 0
        for number in range(copy.NumObj):
            copy.Params.ObjNumber = number
            cost += copy.ObjNWeight * np.array(copy.getAttr("ObjN", copy.getVars()))
            offset += copy.ObjNWeight * copy.ObjNCon
            priorities.add(copy.ObjNPriority)
    if len(priorities) > 1:
        raise not_linear("multiple objectives of different priorities (setObjectiveN)")
    return cost, offset
