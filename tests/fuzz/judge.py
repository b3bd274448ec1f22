"""Says what is wrong with a result.

A case knows its ``optimum`` as a cost in base units, the ``factor`` that turns such a cost into
decomp's objective, and ``money``, the size of an ordinary cost. All comparisons are in base
units, so rescaling a problem makes them neither stricter nor laxer.
"""

from math import inf, isfinite

PROVEN = ("optimal", "infeasible", "unbounded")
OPEN = ("stalled", "converged", "time_limit", "iteration_limit", "unproven")
ROUNDING = 1e-6
_GAP_FLOOR = 1e-3


def faults(case, result, gap):
    return [
        *_status_faults(case, result, gap),
        *_bound_faults(case, result),
        *_objective_faults(case, result),
        *plan_faults(case, result.plan, result.objective, result.objective_is_exact),
    ]


def plan_faults(case, plan, objective, is_exact=True):
    """A value that is marked inexact may be worse than the plan's, but never better."""
    if plan is None:
        if objective is not None:
            yield f"objective {objective!r} without a plan"
        return
    least, most = case.plan_costs(plan)
    most = most if is_exact else inf
    if least == inf:
        yield f"the plan {plan} is infeasible"
    elif objective is None:
        if least > -inf:
            yield f"the feasible plan {plan} has no value"
    elif not least - _slack(case, least) <= objective / case.factor <= most + _slack(case, most):
        worth = f"{least * case.factor:.10g} to {most * case.factor:.10g}"
        yield f"the plan {plan} is worth {worth}, not {objective:.10g}"


def _status_faults(case, result, gap):
    status = result.status
    true_status = {inf: "infeasible", -inf: "unbounded"}.get(case.optimum, "optimal")
    if status not in PROVEN + OPEN:
        yield f"unexpected status {status!r}"
    elif status in PROVEN and status != true_status:
        yield f'"{status}", but the truth is {_truth(case)}'
    elif status == "optimal" and None in (result.objective, result.bound):
        yield '"optimal" without an objective and a bound'
    elif status == "optimal":
        cost = result.objective / case.factor
        allowed = gap * max(abs(cost), _GAP_FLOOR * case.money) + _slack(case, case.optimum)
        if not cost - case.optimum <= allowed:
            yield f'"optimal" {result.objective:.10g}, but the truth is {_truth(case)}'
        elif not cost - result.bound / case.factor <= allowed:
            yield f'"optimal" {result.objective:.10g} with the bound at {result.bound:.10g}'


def _bound_faults(case, result):
    for place, bound in _claims(result, "bound"):
        if not bound / case.factor <= case.optimum + _slack(case, case.optimum):
            yield f"bound {bound:.10g}{place} passes the truth, {_truth(case)}"
            return


def _objective_faults(case, result):
    slack = _slack(case, case.optimum)
    for place, objective in _claims(result, "objective"):
        cost = objective / case.factor
        # The relaxed optimum takes a second search, so it is asked for last.
        if not (cost >= case.optimum - slack or cost >= case.relaxed_optimum - slack):
            yield f"objective {objective:.10g}{place} is better than the truth, {_truth(case)}"
            return


def _claims(result, name):
    records = [("", result), *((f" in iteration {r.iteration}", r) for r in result.trace)]
    return [(place, value) for place, r in records if (value := getattr(r, name)) is not None]


def _slack(case, cost):
    return ROUNDING * max(abs(cost), case.money) if isfinite(cost) else 0.0


def _truth(case):
    names = {inf: "infeasible", -inf: "unbounded"}
    return names.get(case.optimum) or f"{case.optimum * case.factor:.10g}"
