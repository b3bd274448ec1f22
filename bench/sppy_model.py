"""An SMPS problem as a model for mpi-sppy, whose own reader takes few of the published files."""

from functools import cache
from typing import Any

import numpy as np
import pyomo.environ as pyo
from mpisppy.utils import sputils
from pyomo.core.expr import LinearExpression

import decomp


@cache
def _problem(path: str) -> decomp.Problem:
    from mpi4py import MPI

    return decomp.load(path, comm=MPI.COMM_SELF)


def inparser_adder(cfg: Any) -> None:
    cfg.num_scens_required()
    cfg.add_to_config("problem", "the SMPS index file", domain=str, default=None)


def kw_creator(cfg: Any) -> dict[str, str]:
    return {"path": cfg.problem}


def scenario_names_creator(count: int, start: int | None = None) -> list[str]:
    return [f"scen{number}" for number in range(start or 0, (start or 0) + count)]


def scenario_denouement(*_: Any) -> None:
    return None


def scenario_creator(name: str, path: str) -> Any:
    problem, number = _problem(path), int(name.removeprefix("scen"))
    whole, size = problem.bundle_model([number]), problem.first_stage().num_columns
    assert whole is not None
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(range(size)), pyo.Var(range(whole.num_columns - size))
    columns = [*model.x.values(), *model.y.values()]
    for column, *ends, is_integer in zip(
        columns, whole.lower, whole.upper, whole.integer, strict=True
    ):
        column.domain, column.bounds = pyo.Integers if is_integer else pyo.Reals, _finite(*ends)

    def linear(places: np.ndarray, values: np.ndarray) -> Any:
        own = [columns[place] for place in places]
        return LinearExpression(constant=0, linear_coefs=values.tolist(), linear_vars=own)

    model.rows, matrix = pyo.ConstraintList(), whole.matrix
    for row in np.flatnonzero(np.diff(matrix.indptr)):
        entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
        lower, upper = _finite(whole.row_lower[row], whole.row_upper[row])
        body = linear(matrix.indices[entries], matrix.data[entries])
        model.rows.add(body == lower if lower == upper else (lower, body, upper))
    priced = np.flatnonzero(whole.cost)
    model.cost = pyo.Objective(expr=whole.offset + linear(priced, whole.cost[priced]))
    first = linear(np.arange(size), whole.cost[:size])
    sputils.attach_root_node(model, first, [model.x])
    model._mpisppy_probability = float(problem.probabilities[number])
    return model


def _finite(*ends: float) -> tuple[float | None, ...]:
    return tuple(float(end) if np.isfinite(end) else None for end in ends)
