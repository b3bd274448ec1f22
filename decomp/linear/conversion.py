"""Turns users' models into a first stage and recourses, and those into JSON data and back."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import fields, replace
from importlib import import_module
from itertools import compress
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from decomp.core.errors import InputError, suggestion
from decomp.core.linear_model import Flags, Floats, Ints, LinearModel
from decomp.core.plans import column_names
from decomp.linear.recourse import Recourse, have_same_entries

M = TypeVar("M", LinearModel, Recourse)

_BACKENDS = {"gurobipy": "gurobi_models", "highspy": "highs_models", "pyomo": "pyomo_models"}


def is_model(source: Any) -> bool:
    return isinstance(source, LinearModel) or _backend(source) is not None


def as_models(scenarios: Any) -> tuple[list[LinearModel], bool]:
    """Return the scenarios as costs to minimise, and whether they maximised."""
    if is_model(scenarios) or not np.iterable(scenarios):
        found = f"one {type(scenarios).__name__}"
        raise InputError(f"scenarios: expected a list of models or a function, not {found}")
    pairs = [as_model(scenario, number) for number, scenario in enumerate(scenarios, start=1)]
    if len({maximize for _, maximize in pairs}) != 1:
        raise InputError("give at least one scenario, and all with the same objective sense")
    return [model for model, _ in pairs], pairs[0][1]


def as_model(source: Any, number: int) -> tuple[LinearModel, bool]:
    try:
        if isinstance(source, LinearModel):
            model, maximize = source, False
        elif (backend := _backend(source)) is not None:
            model, maximize = import_module(f"decomp.solvers.{backend}").extract(source)
        else:
            raise InputError(
                f"expected a gurobipy, highspy, Pyomo or LinearModel model, "
                f"not {type(source).__name__}"
            )
        model.check()
        if not np.isfinite(model.offset):
            raise InputError(f"the objective's constant is {model.offset}")
    except InputError as error:
        raise InputError(f"scenario {number}: {error}") from None
    return replace(model, cost=-model.cost, offset=-model.offset) if maximize else model, maximize


def _backend(source: Any) -> str | None:
    libraries = (kind.__module__.split(".")[0] for kind in type(source).__mro__)
    return next(filter(None, map(_BACKENDS.get, libraries)), None)


def as_probabilities(probabilities: ArrayLike | None, count: int) -> Floats:
    weights = (
        np.full(count, 1 / count) if probabilities is None else np.asarray(probabilities, float)
    )
    if weights.shape != (count,) or not (weights.min() >= 0 and abs(weights.sum() - 1) <= 1e-5):
        raise InputError(f"probabilities: expected {count} numbers of at least 0 that sum to 1")
    return weights / weights.sum()


def split_stages(
    models: Sequence[LinearModel], first_stage: Sequence[str] | int, numbers: Sequence[int] = ()
) -> tuple[LinearModel, list[Recourse]]:
    """Rows on the first stage alone go to it if all scenarios agree on them."""
    first = _first_part(models[0], _first_columns(models[0], first_stage, 1))[0]
    numbered = zip(models, numbers or range(1, len(models) + 1), strict=True)
    parts = [_matched(model, first, first_stage, number) for model, number in numbered]
    if not (is_shared := all(agrees for _, _, agrees in parts)):
        first = without_rows(first)
    recourses: list[Recourse] = []
    for model, (own, first_rows, _) in zip(models, parts, strict=True):
        recourse = second_part(model, own, ~(first_rows & is_shared))
        recourses.append(sharing_names(recourse, recourses[0]) if recourses else recourse)
    return first, recourses


def without_rows(model: LinearModel) -> LinearModel:
    return replace(model, matrix=model.matrix[:0], row_lower=np.empty(0), row_upper=np.empty(0))


def recourse_of(
    model: LinearModel, first: LinearModel, first_stage: Sequence[str] | int, number: int
) -> tuple[Recourse, bool]:
    """Split a further scenario. Say if its first-stage rows are ``first``'s; else it keeps them."""
    own, first_rows, agrees = _matched(model, first, first_stage, number)
    return second_part(model, own, ~(first_rows & agrees)), agrees


def second_part(model: LinearModel, first_columns: Ints, rows: Flags) -> Recourse:
    own = np.setdiff1d(np.arange(model.num_columns), first_columns)
    matrix, names = model.matrix[rows], column_names(model)
    columns = model.cost[own], model.lower[own], model.upper[own], model.integer[own]
    sides = model.row_lower[rows], model.row_upper[rows]
    row_names = model.row_names if len(model.row_names) else [f"r{i}" for i in range(len(rows))]
    labels = tuple(names[j] for j in own), tuple(compress(row_names, rows))
    return Recourse(
        *columns, matrix[:, first_columns], matrix[:, own], *sides, model.offset, *labels
    )


def sharing_names(recourse: Recourse, other: Recourse) -> Recourse:
    """Names can outweigh the numbers, so equal ones are kept once."""
    if (recourse.names, recourse.row_names) != (other.names, other.row_names):
        return recourse
    return replace(recourse, names=other.names, row_names=other.row_names)


def _matched(
    model: LinearModel, first: LinearModel, first_stage: Sequence[str] | int, number: int
) -> tuple[Ints, Flags, bool]:
    """Return a scenario's first-stage columns and rows, and whether the rows are ``first``'s."""
    columns = _first_columns(model, first_stage, number)
    if not isinstance(first_stage, int):
        # An indexed variable's members may come in another order.
        names = column_names(model)
        places = {names[column]: column for column in columns.tolist()}
        for name in sorted(places.keys() ^ set(first.names)):
            raise InputError(
                f"scenario {number}: first-stage variable {name!r} must be in it and in scenario 1"
            )
        columns = np.array([places[name] for name in first.names], dtype=np.int64)
    own, rows = _first_part(model, columns)
    for name in ("cost", "lower", "upper", "integer"):
        for column in np.flatnonzero(getattr(own, name) != getattr(first, name)).tolist():
            variable = f"first-stage variable {first.names[column]!r}"
            raise InputError(f"scenario {number}: {variable} differs from scenario 1 in {name!r}")
    agrees = have_same_entries(own.matrix, first.matrix) and np.array_equal(
        [own.row_lower, own.row_upper], [first.row_lower, first.row_upper]
    )
    return columns, rows, agrees


def _first_columns(model: LinearModel, first_stage: Sequence[str] | int, number: int) -> Ints:
    if isinstance(first_stage, int):
        if not 0 < first_stage <= model.num_columns:
            raise InputError(
                f"scenario {number}: first_stage must be from 1 to {model.num_columns}"
            )
        return np.arange(first_stage)
    names, chosen = column_names(model), []
    counts, places = Counter(names), {name: column for column, name in enumerate(names)}
    for wanted in first_stage:
        if not isinstance(wanted, str):
            raise InputError(f"first_stage: expected names, not {type(wanted).__name__}")
        starts = f"{wanted}[", f"{wanted}."
        members = [wanted] if wanted in places else [n for n in names if n.startswith(starts)]
        for name in members or [wanted]:
            if counts[name] != 1:
                known = {*names, *(other.partition("[")[0] for other in names)} - {name}
                found = f"{counts[name]} variables are called {name!r}"
                raise InputError(f"scenario {number}: {found}{suggestion(name, known)}")
            chosen.append(places[name])
    return np.array(list(dict.fromkeys(chosen)), dtype=np.int64)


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
    """Leave out the names that ``labels`` stores."""
    document, labels = {}, ("names", "row_names") if isinstance(model, Recourse) else ("row_names",)
    for item in fields(model):
        if item.name in labels:
            continue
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
