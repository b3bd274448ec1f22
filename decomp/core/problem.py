"""The protocol between a model and the methods.

Everything here is a cost to minimise. A model that maximises supplies negated values and sets
``Problem.maximize``; results are turned back in one place, ``Problem.reported``.
"""

from __future__ import annotations

import pickle
from collections.abc import Callable
from dataclasses import dataclass
from types import FunctionType
from typing import TYPE_CHECKING, Any

import numpy as np

from decomp.core.features import Documents, Hints, Monoliths, Outcome, Plan, Plans, Samples
from decomp.core.linear_model import Floats, LinearModel
from decomp.core.matrices import sparse
from decomp.core.oracle import Box, Cut, FeasibleCost, Refinement, Split, Subproblem
from decomp.core.reading import Reading, handing_on
from decomp.core.scaling import Units

if TYPE_CHECKING:
    from decomp.solvers.backend import Profile

__all__ = [
    "Box",
    "Cut",
    "ExtensiveForm",
    "FeasibleCost",
    "Outcome",
    "Plan",
    "Problem",
    "Refinement",
    "Split",
    "Subproblem",
    "conditional",
]


@dataclass(frozen=True, eq=False)
class CostRows:
    """Each scenario's cost over both stages, as ``constants + matrix @ x`` in a model's columns."""

    matrix: sparse.csr_array
    constants: Floats


@dataclass(frozen=True)
class ExtensiveForm:
    """All scenarios in one model, and how to read the plan off its solution.

    ``exact`` is false if the model may have lost the optimum, so that its bound proves nothing.
    ``scenario_costs`` reads each scenario's cost over both stages off a solution, whose leading
    columns must then be the first stage's. ``cost_rows`` builds those costs as the rows of a SciPy
    CSR array, not weighted by probability, for a risk measure.
    """

    model: LinearModel
    plan: Callable[[Floats], Plan]
    exact: bool = True
    profile: Profile = "general"
    units: Units | None = None
    scenario_costs: Callable[[Floats], Floats] | None = None
    cost_rows: Callable[[], CostRows] | None = None


def conditional(probabilities: Floats) -> Floats:
    """Rescale some scenarios' probabilities to sum to 1; equally if they are all zero."""
    total = probabilities.sum()
    return (
        probabilities / total if total > 0 else np.full(len(probabilities), 1 / len(probabilities))
    )


class Problem(Plans, Hints, Monoliths, Samples, Documents):
    """A two-stage problem with finitely many scenarios. It must pickle.

    The decomposition methods need ``probabilities``, ``first_stage`` and ``subproblem``. Each base
    class holds the members of one further feature, which have defaults.
    """

    _reading: Reading = Reading()

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        # Here, so that a sample keeps its files' warnings whichever model draws it.
        for name in vars(cls).keys() & {"sample", "subset"}:
            if isinstance(method := vars(cls)[name], FunctionType):
                setattr(cls, name, handing_on(method))

    def fresh(self) -> Problem:
        """Return a copy as another process would get it, so that timed runs share no caches."""
        copy: Problem = pickle.loads(pickle.dumps(self))
        return copy
