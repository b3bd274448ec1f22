"""The warnings about an instance, with the likely causes before their effects."""

from collections.abc import Callable, Collection

from decomp.models.tramp.inspection import cargo_units, carriage, days, fleet_units, names
from decomp.models.tramp.inspection.reach import MOST_PORTS, Reach
from decomp.models.tramp.inspection.survey import Survey
from decomp.models.tramp.instance import Instance
from decomp.models.tramp.validation import Place


def review(
    instance: Instance,
    locate: Callable[[Place], str],
    closed: Collection[str] = (),
    as_written: bool = True,
) -> list[str]:
    """``closed`` and ``as_written`` are as ``names`` and ``days`` take them."""
    survey = Survey(instance)
    found = [*days.findings(survey, as_written), *fleet_units.findings(survey)]
    found += names.findings(survey, closed)
    if len(survey.ports) <= MOST_PORTS:
        reach = Reach(survey)
        found += [*cargo_units.findings(survey, reach), *carriage.findings(survey, reach)]
    return [f"{locate(place)}: {text}" for place, text in found]
