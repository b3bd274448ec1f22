"""A method of your own: subgradient ascent on the Lagrangian dual. It also runs under mpiexec."""

from dataclasses import dataclass

import numpy as np

import decomp


@dataclass(frozen=True)
class Subgradient(decomp.Method):
    """For a bounded first stage, in which the scenarios' own plans are feasible."""

    name = "subgradient"

    step: float = decomp.setting(1.0, "a factor on Polyak's step")

    def run(self, session: decomp.Session) -> None:
        weights = session.bundle_probabilities
        prices = np.zeros((len(weights), session.first_stage.num_columns))
        if session.state:
            prices = session.state["prices"]
        session.keep(lambda: {"prices": prices})
        while True:
            found = session.priced(prices)
            points = np.array([solution.x for solution in found])
            bound = weights @ [solution.bound for solution in found]
            # The prices average to zero, so this is a Lagrangian bound.
            session.raise_bound(bound)
            for x in np.unique(points, axis=0):
                session.evaluate(x)
            session.end_iteration()
            slopes = points - weights @ points
            if np.allclose(slopes, 0):
                return
            length = (session.monitor.incumbent - bound) / (weights @ slopes**2).sum()
            prices = prices + self.step * length * slopes


def newsvendor(demand: float) -> decomp.LinearModel:
    return decomp.LinearModel.from_arrays([1, -3], [[-1, 1]], row_upper=0, upper=[100, demand])


if __name__ == "__main__":
    problem = decomp.LinearProblem([newsvendor(demand) for demand in (10, 20, 30, 40)], 1)
    result = decomp.solve(problem, Subgradient(), iteration_limit=200)
    print(result.summary())
    assert result.status == "optimal"
    assert np.isclose(result.objective, -37.5)
