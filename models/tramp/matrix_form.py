"""The tramp model as a matrix problem: the arc form of each scenario by itself."""

import logging
from collections.abc import Sequence

from decomp.core.errors import InputError
from decomp.linear.problem import LinearProblem
from decomp.methods.settings import Extensive
from decomp.models.tramp.problem import TrampProblem


def matrix_form(problem: TrampProblem, reductions: Sequence[str] | None) -> LinearProblem:
    instance, settings = problem.instance, Extensive("arc", reductions)
    # The arc form starts with an assignment and a pickup day for each vessel and contract.
    first_columns = 2 * len(instance.vessels) * len(instance.contract_cargoes)
    if not first_columns:
        raise InputError("without contract cargoes there is no first stage, which SMPS needs")
    forms = [problem.subset([s]).extensive_form(settings) for s in range(len(instance.scenarios))]
    if not forms[0].exact:
        logging.getLogger("decomp").warning("these reductions can lose the optimum")
    matrices = LinearProblem([form.model for form in forms], first_columns, problem.probabilities)
    matrices.maximize = problem.maximize
    return matrices
