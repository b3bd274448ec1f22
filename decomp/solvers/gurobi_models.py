"""Takes over a user's gurobipy model."""

from dataclasses import replace
from typing import Any

import numpy as np
from gurobipy import GRB

from decomp.errors import InputError
from decomp.linear_model import LinearModel
from decomp.solvers.gurobi import unclipped


def extract(source: Any) -> tuple[LinearModel, bool]:
    """Return a user's ``gurobipy.Model`` as it stands, and whether it maximises."""
    source.update()
    columns, rows = source.getVars(), source.getConstrs()
    kinds = np.array([column.VType for column in columns])
    extras = source.NumQNZs + source.NumQConstrs + source.NumGenConstrs + source.NumSOS
    if extras or source.NumPWLObjVars or source.NumObj > 1 or set(kinds) - set("CBI"):
        raise InputError("only linear models with continuous and integer variables are supported")
    senses, sides = (
        np.array([row.Sense for row in rows]),
        np.array([unclipped(row.RHS) for row in rows]),
    )
    lower, upper = (
        np.array([unclipped(c.getAttr(name)) for c in columns]) for name in ("LB", "UB")
    )
    model = LinearModel.from_arrays(
        [column.Obj for column in columns],
        source.getA() if rows else None,
        np.where(senses == "<", -np.inf, sides),
        np.where(senses == ">", np.inf, sides),
        lower=np.where(kinds == "B", np.maximum(lower, 0), lower),
        upper=np.where(kinds == "B", np.minimum(upper, 1), upper),
        integer=kinds != "C",
        names=[column.VarName for column in columns],
    )
    return replace(model, offset=source.ObjCon), source.ModelSense == GRB.MAXIMIZE
