"""Turns users' models into a first stage and recourses, and those into JSON data and back."""

from collections.abc import Sequence
from dataclasses import fields, replace
from importlib import import_module
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from decomp.core.errors import InputError, suggestion
from decomp.core.linear_model import Flags, Floats, Ints, LinearModel
from decomp.core.plans import column_names
from decomp.linear.recourse import Recourse, have_same_entries

M = TypeVar("M", LinearModel, Recourse)

_BACKENDS = {"gurobipy": "gurobi_models", "highspy": "highs_models"}


def as_models(scenarios: Sequence[Any]) -> tuple[list[LinearModel], bool]:
    """Return the scenarios as costs to minimise, and whether they maximised."""
    models, senses = [], set()
    for number, scenario in enumerate(scenarios, start=1):
        libraries = (kind.__module__.split(".")[0] for kind in type(scenario).__mro__)
        backend = next(filter(None, map(_BACKENDS.get, libraries)), None)
        try:
            if isinstance(scenario, LinearModel):
                model, maximize = scenario, False
            elif backend is not None:
                model, maximize = import_module(f"decomp.solvers.{backend}").extract(scenario)
            else:
                raise InputError(
                    f"expected a gurobipy, highspy or LinearModel model, "
                    f"not {type(scenario).__name__}"
                )
            model.check()
            if not np.isfinite(model.offset):
                raise InputError(f"the objective's constant is {model.offset}")
        except InputError as error:
            raise InputError(f"scenario {number}: {error}") from None
        models.append(replace(model, cost=-model.cost, offset=-model.offset) if maximize else model)
        senses.add(maximize)
    if len(senses) != 1:
        raise InputError("give at least one scenario, and all with the same objective sense")
    return models, senses.pop()


def as_probabilities(probabilities: ArrayLike | None, count: int) -> Floats:
    weights = (
        np.full(count, 1 / count) if probabilities is None else np.asarray(probabilities, float)
    )
    if weights.shape != (count,) or not (weights.min() >= 0 and abs(weights.sum() - 1) <= 1e-5):
        raise InputError(f"probabilities: expected {count} numbers of at least 0 that sum to 1")
    return weights / weights.sum()


def split_stages(
    models: list[LinearModel], first_stage: Sequence[str] | int
) -> tuple[LinearModel, list[Recourse]]:
    """Rows on the first stage alone go to it if all scenarios agree on them."""
    columns = [_first_columns(model, first_stage, number) for number, model in enumerate(models, 1)]
    firsts = [_first_part(model, own) for model, own in zip(models, columns, strict=True)]
    first = firsts[0][0]
    for number, (other, _) in enumerate(firsts, start=1):
        for name in ("cost", "lower", "upper", "integer"):
            for column in np.flatnonzero(getattr(other, name) != getattr(first, name)).tolist():
                variable = f"first-stage variable {first.names[column]!r}"
                raise InputError(
                    f"scenario {number}: {variable} differs from scenario 1 in {name!r}"
                )
    is_shared = all(
        have_same_entries(other.matrix, first.matrix)
        and np.array_equal([other.row_lower, other.row_upper], [first.row_lower, first.row_upper])
        for other, _ in firsts
    )
    if not is_shared:
        first = replace(
            first, matrix=first.matrix[:0], row_lower=np.empty(0), row_upper=np.empty(0)
        )
    recourses = [
        second_part(model, own, ~(first_rows & is_shared))
        for model, own, (_, first_rows) in zip(models, columns, firsts, strict=True)
    ]
    return first, recourses


def second_part(model: LinearModel, first_columns: Ints, rows: Flags) -> Recourse:
    own = np.setdiff1d(np.arange(model.num_columns), first_columns)
    matrix = model.matrix[rows]
    columns = model.cost[own], model.lower[own], model.upper[own], model.integer[own]
    sides = model.row_lower[rows], model.row_upper[rows]
    return Recourse(*columns, matrix[:, first_columns], matrix[:, own], *sides, model.offset)


def _first_columns(model: LinearModel, first_stage: Sequence[str] | int, number: int) -> Ints:
    if isinstance(first_stage, int):
        if not 0 < first_stage <= model.num_columns:
            raise InputError(
                f"scenario {number}: first_stage must be from 1 to {model.num_columns}"
            )
        return np.arange(first_stage)
    names = list(column_names(model))
    for name in first_stage:
        if names.count(name) != 1:
            found = f"{names.count(name)} variables are called {name!r}"
            raise InputError(f"scenario {number}: {found}{suggestion(name, set(names) - {name})}")
    return np.array([names.index(name) for name in dict.fromkeys(first_stage)], dtype=np.int64)


def _first_part(model: LinearModel, own: Ints) -> tuple[LinearModel, Flags]:
    is_second = np.ones(model.num_columns)
    is_second[own] = 0.0
    rows, names = abs(model.matrix) @ is_second == 0, column_names(model)
    columns = model.cost[own], model.lower[own], model.upper[own], model.integer[own]
    sides = model.row_lower[rows], model.row_upper[rows]
    return LinearModel(
        *columns, model.matrix[rows][:, own], *sides, 0.0, tuple(names[j] for j in own)
    ), rows


def to_document(model: LinearModel | Recourse) -> dict[str, Any]:
    document = {}
    for item in fields(model):
        value = getattr(model, item.name)
        if sparse.issparse(value):
            parts = (value.data, value.indices, value.indptr)
            value = {"shape": list(map(int, value.shape)), "csr": [part.tolist() for part in parts]}
        elif isinstance(value, np.ndarray):
            # JSON has no infinity.
            value = [v if np.isfinite(v) else str(v) for v in value.tolist()]
        document[item.name] = value
    return document


def from_document(kind: type[M], document: dict[str, Any]) -> M:
    values: dict[str, Any] = dict(document)
    for name, value in document.items():
        if isinstance(value, dict):
            values[name] = sparse.csr_array(
                tuple(value["csr"]), shape=tuple(value["shape"]), dtype=float
            )
        elif isinstance(value, list) and name != "names":
            values[name] = np.array(value, dtype=bool if name == "integer" else float)
    return kind(**values)
