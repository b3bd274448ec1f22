"""What a solver library has to do. Nothing that it answers is used before it is checked."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np
from scipy import sparse

from decomp.core.linear_model import Floats, Ints, LinearModel

Status: TypeAlias = Literal[
    "optimal", "infeasible", "unbounded", "inexact", "failed", "time_limit", "interrupted"
]

Profile: TypeAlias = Literal["general", "small", "tight"]
"""What settings suit a MILP: "small" is solved often, and "tight" is already reduced by hand."""

Watcher: TypeAlias = Callable[[float, float], bool]
"""Sees a running solve's (incumbent, bound) and returns whether to stop it."""

_EMPTY = np.empty(0)


@dataclass(eq=False, slots=True)
class Solution:
    """The end of one solve.

    Attributes
    ----------
    status
        "inexact" says that accuracy ran out, with the objective and the bound apart.
    objective, x
        Infinite and empty without a solution. An LP's ``x`` may be a mere guess if the objective
        is infinite.
    bound
        No solution costs less.
    row_duals, reduced_costs, column_bound
        An LP's proof: the bound is ``column_bound`` plus each dual times the side that its sign
        selects. If the LP is infeasible, that sum is positive although the costs are taken as 0.
    ray
        If unbounded, a direction in which the cost falls for ever.
    """

    status: Status
    objective: float = math.inf
    bound: float = -math.inf
    x: Floats = field(default_factory=lambda: _EMPTY)
    row_duals: Floats = field(default_factory=lambda: _EMPTY)
    reduced_costs: Floats = field(default_factory=lambda: _EMPTY)
    nodes: int = 0
    column_bound: float = -math.inf
    ray: Floats = field(default_factory=lambda: _EMPTY)


@dataclass(frozen=True)
class Strategy:
    """How to solve. ``precise`` asks for the solver's smallest tolerances."""

    precise: bool = False
    presolve: bool = True
    algorithm: Literal["default", "primal", "barrier"] = "default"


USUAL, PRECISE = Strategy(), Strategy(precise=True)


class EditableModel(ABC):
    """A model that keeps its basis between changes."""

    @abstractmethod
    def add_rows(self, matrix: Floats, lower: Floats, upper: Floats) -> None: ...

    @abstractmethod
    def delete_rows(self, rows: Ints) -> None:
        """Delete added rows, given in ascending order; later rows move up."""

    @abstractmethod
    def set_cost(self, columns: Ints, cost: Floats) -> None: ...

    @abstractmethod
    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None: ...

    @abstractmethod
    def set_row_bounds(self, rows: Ints, lower: Floats, upper: Floats) -> None: ...

    @abstractmethod
    def write(self, path: Path) -> None:
        """Write the model to a path that ends in ``.mps``."""


class BackendModel(EditableModel):
    """A model inside a solver library."""

    incumbent: Floats = _EMPTY
    """The running MILP's best solution, for when the solve has to be left behind."""

    catches_signals = False
    """Whether a solve in the main thread may swallow Ctrl-C."""

    @abstractmethod
    def solve(
        self,
        strategy: Strategy = USUAL,
        gap: float = 0.0,
        time_limit: float = math.inf,
        watcher: Watcher | None = None,
    ) -> Solution:
        """Return what the solver claims, with a dual ray as ``row_duals`` if it has one at hand.

        "unbounded" may also mean infeasible, and every other mishap is "failed".
        """


Backend: TypeAlias = Callable[[LinearModel, Profile], BackendModel]


def compressed(matrix: Floats | sparse.csr_array) -> tuple[Ints, Ints, Floats]:
    """Return CSR (starts, indices, values), skipping SciPy's overhead on small dense blocks."""
    if isinstance(matrix, np.ndarray):
        rows, columns = np.nonzero(matrix)
        return np.searchsorted(rows, np.arange(len(matrix) + 1)), columns, matrix[rows, columns]
    return matrix.indptr, matrix.indices, matrix.data
