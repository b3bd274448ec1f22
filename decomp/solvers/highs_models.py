"""Takes over a user's highspy model whole, or refuses it."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import zip_longest
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from decomp.core.errors import InputError, not_linear
from decomp.core.linear_model import Floats, LinearModel

# Any other field or counter must be as in an empty model, so that what a later version of HiGHS
# adds is refused.
_KNOWN_PARTS = {
    *("getNumCol", "getNumRow", "getNumNz", "getNumLinearObjectives", "lp_", "hessian_"),
    *("num_col_", "col_cost_", "col_lower_", "col_upper_", "col_names_", "integrality_"),
    *("num_row_", "row_lower_", "row_upper_", "row_names_", "a_matrix_", "offset_", "sense_"),
    *("scale_", "is_scaled_", "is_moved_", "mods_"),
}
_KINDS = {
    "kSemiContinuous": "semi-continuous",
    "kSemiInteger": "semi-integer",
    "kImplicitInteger": "implicit integer",
}
_LAYOUTS = {
    "kColwise": sparse.csc_array,
    "kRowwise": sparse.csr_array,
    "kRowwisePartitioned": sparse.csr_array,
}


def extract(highs: Any) -> tuple[LinearModel, bool]:
    """Return a user's ``highspy.Highs`` model as it stands, and whether it maximises."""
    if not hasattr(highs, "getModel"):
        raise InputError(f"expected a highspy.Highs, not {type(highs).__name__}")
    whole = highs.getModel()
    lp = whole.lp_
    names = [name or f"x{j}" for j, name in zip_longest(range(lp.num_col_), lp.col_names_)]
    kinds = [kind.name for kind in lp.integrality_]
    _require_linear(highs, whole, list(zip(names, kinds, strict=False)))
    entries = lp.a_matrix_
    matrix = _LAYOUTS[entries.format_.name](
        (entries.value_, entries.index_, entries.start_), shape=(lp.num_row_, lp.num_col_)
    )
    cost, offset, maximize = _objective(highs, lp)
    model = LinearModel.from_arrays(
        *(cost, matrix, lp.row_lower_, lp.row_upper_),
        lower=lp.col_lower_,
        upper=lp.col_upper_,
        integer=[kind == "kInteger" for kind in kinds] or False,
        names=names,
        row_names=[name or f"r{i}" for i, name in zip_longest(range(lp.num_row_), lp.row_names_)],
    )
    return replace(model, offset=offset), maximize


def _require_linear(highs: Any, whole: Any, columns: list[tuple[str, str]]) -> None:
    if np.any(whole.hessian_.value_):
        raise not_linear("a quadratic objective (a Hessian)")
    for name, kind in columns:
        if kind not in ("kContinuous", "kInteger"):
            raise not_linear(f"the {_KINDS.get(kind, kind)} variable {name!r}")
    if (layout := whole.lp_.a_matrix_.format_.name) not in _LAYOUTS:
        raise not_linear(f"a matrix in the unknown format {layout}")
    for name, value in _unknown_parts(highs, whole):
        if value != _parts_when_empty().get(name, 0):
            raise not_linear(f"content that is not known to be linear ({name})")


@cache
def _parts_when_empty() -> dict[str, Any]:
    empty: Any = highspy.Highs()
    return dict(_unknown_parts(empty, empty.getModel()))


def _unknown_parts(highs: Any, whole: Any) -> Iterator[tuple[str, Any]]:
    for name in dir(highs):
        if name.startswith("getNum") and name not in _KNOWN_PARTS:
            yield name, getattr(highs, name)()
    for holder in (whole, whole.lp_):
        for name in _fields(holder):
            if name not in _KNOWN_PARTS:
                yield name, _outline(getattr(holder, name))


def _fields(holder: Any) -> list[str]:
    return [name for name in dir(holder) if name.endswith("_") and not name.startswith("_")]


def _outline(value: Any) -> Any:
    """Return what tells a field in use from an empty one. Text only names things."""
    if isinstance(value, str):
        return 0
    if hasattr(value, "__len__"):
        return len(value)
    if hasattr(value, "__int__"):
        return value
    return [_outline(getattr(value, name)) for name in _fields(value)]


def _objective(highs: Any, lp: Any) -> tuple[Floats, float, bool]:
    """As in HiGHS, objectives from ``addLinearObjective`` replace the costs, offset and sense."""
    objectives = [highs.getLinearObjective(n) for n in range(highs.getNumLinearObjectives())]
    if not objectives:
        return np.array(lp.col_cost_), lp.offset_, lp.sense_ == highspy.ObjSense.kMaximize
    for objective in objectives:
        if len(objective.coefficients) != lp.num_col_:
            raise InputError(
                f"an objective from addLinearObjective has {len(objective.coefficients)} "
                f"coefficients for {lp.num_col_} variables"
            )
    if highs.getOptions().blend_multi_objectives:
        cost = np.sum([each.weight * np.array(each.coefficients) for each in objectives], axis=0)
        return cost, sum(each.weight * each.offset for each in objectives), False
    if len(objectives) > 1:
        raise not_linear("multiple objectives in lexicographic order (addLinearObjective)")
    (only,) = objectives
    return np.array(only.coefficients), only.offset, only.weight <= 0
