"""Takes over a user's highspy model."""

from dataclasses import replace
from itertools import zip_longest
from typing import Any

import highspy
from scipy import sparse

from decomp.errors import InputError
from decomp.linear_model import LinearModel


def extract(highs: Any) -> tuple[LinearModel, bool]:
    """Return a user's ``highspy.Highs`` model as it stands, and whether it maximises."""
    lp, kinds = highs.getLp(), highspy.HighsVarType
    if highs.getHessianNumNz() or set(lp.integrality_) - {kinds.kContinuous, kinds.kInteger}:
        raise InputError("only linear models with continuous and integer variables are supported")
    entries = lp.a_matrix_
    layout = (
        sparse.csc_array if entries.format_ == highspy.MatrixFormat.kColwise else sparse.csr_array
    )
    matrix = layout(
        (entries.value_, entries.index_, entries.start_), shape=(lp.num_row_, lp.num_col_)
    )
    model = LinearModel.from_arrays(
        *(lp.col_cost_, matrix, lp.row_lower_, lp.row_upper_),
        lower=lp.col_lower_,
        upper=lp.col_upper_,
        integer=[kind == kinds.kInteger for kind in lp.integrality_] or False,
        names=[name or f"x{j}" for j, name in zip_longest(range(lp.num_col_), lp.col_names_)],
    )
    return replace(model, offset=lp.offset_), lp.sense_ == highspy.ObjSense.kMaximize
