"""Our back ends conform, and a planted fault does not."""

import math
from dataclasses import replace

import numpy as np
import pytest

import decomp
from decomp.solvers import BackendModel, Solution, highs
from decomp.testing import check_backend


class Reloading(BackendModel):
    def solve(self, *arguments):
        return highs.Model(self.model, self.threads, self.profile).solve(*arguments)


@pytest.mark.parametrize("backend", ["highs", "gurobi", "scip", Reloading])
def test_it_conforms(backend):
    assert check_backend(backend) is None


def changing(change):
    def solve(self, *arguments):
        return change(Reloading.solve(self, *arguments), self.model)

    return {"solve": solve}


def ignore(self, *arguments):
    return None


def deaf(self, strategy=highs.USUAL, gap=0.0, time_limit=math.inf, watcher=None):
    return Reloading.solve(
        self, strategy, gap, time_limit, watcher and (lambda *a: not watcher(*a))
    )


def in_place(self, columns, cost):
    self.model.cost[columns] = cost


FAULTS = {
    "probe": changing(lambda found, _: Solution("failed")),
    "row_duals prove": changing(lambda found, _: replace(found, row_duals=-found.row_duals)),
    "objective is": changing(lambda found, m: replace(found, objective=found.objective - m.offset)),
    "bound is": changing(lambda f, m: replace(f, bound=f.bound + m.integer.any())),
    "x misses": changing(lambda found, _: replace(found, x=found.x + 0.01)),
    "proves nothing": changing(
        lambda f, _: replace(f, row_duals=np.array([-1.0, 2.0])) if f.status == "infeasible" else f
    ),
    "unbounded LP": changing(lambda f, _: Solution("infeasible") if f.status == "unbounded" else f),
    "no time": {"solve": lambda self, *arguments: Reloading.solve(self, *arguments[:2])},
    "watcher stopped": {"solve": deaf},
    "MPS": {"write": ignore},
    **{
        f"after {member}": {member: ignore}
        for member in ("add_rows", "delete_rows", "set_cost", "set_bounds", "set_row_bounds")
    },
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_planted_fault_is_found(message):
    with pytest.raises(AssertionError, match=message):
        check_backend(type("Faulty", (Reloading,), FAULTS[message]))


def test_changing_the_callers_arrays_is_found():
    with pytest.raises(AssertionError, match="array cost was changed"):
        check_backend(type("Faulty", (Reloading,), {"set_cost": in_place}))


@pytest.mark.parametrize(
    ("backend", "message"),
    [("scipp", "did you mean 'scip'"), (dict, "subclass of"), (BackendModel, "lacks solve")],
)
def test_what_is_no_back_end_is_refused(backend, message):
    with pytest.raises(decomp.DecompError, match=message):
        check_backend(backend)
