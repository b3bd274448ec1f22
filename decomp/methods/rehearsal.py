"""Solves a small sample first, since the rounds far from the optimum are the costly ones."""

from dataclasses import replace

from decomp.core.linear_model import Floats
from decomp.methods.bundles import nested_monitor
from decomp.methods.session import Session
from decomp.methods.settings import LShaped
from decomp.methods.tree.stabilisation import has_trust_region
from decomp.parallel.team import Team

# The sample is this share of the scenarios. A smaller one than the least is not worth it.
_SHARE, _LEAST, _MOST = 0.04, 40, 500
# A larger sample is nearer the truth, so its gap is this over its size.
_GAP, _WIDEST_GAP, _ROUNDS, _GROUPS = 0.15, 3e-3, 120, 20


def rehearse(session: Session, settings: LShaped) -> Floats | None:
    """Return the sample's first stage, which may not be feasible in all scenarios."""
    problem, first = session.problem, session.first_stage
    count = min(int(_SHARE * len(problem.probabilities)), _MOST)
    is_steadied = has_trust_region(settings.stabilisation, first) and not first.integer.any()
    if not (settings.rehearsal and is_steadied and count >= _LEAST):
        return None
    if (sample := problem._rehearsal(count)) is None:
        return None
    session.monitor.log(f"starting from a sample of {count} scenarios")
    gap = min(_GAP / count, _WIDEST_GAP)
    inner = nested_monitor(sample, session.monitor.magnitudes, gap, _ROUNDS)
    method = replace(
        settings, rehearsal=False, cut_families=(), cut_groups=max(_GROUPS, count // 8)
    )
    Session(sample, method, session.solver, Team(), inner)._run(details=False)
    return inner.x
