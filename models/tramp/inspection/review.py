"""The warnings about an instance, with the likely causes before their effects."""

from collections.abc import Callable, Collection, Sequence

from decomp.models.tramp.inspection import cargo_units, carriage, days, fleet_units, names
from decomp.models.tramp.inspection.reach import MOST_PORTS, Reach
from decomp.models.tramp.inspection.survey import Survey
from decomp.models.tramp.instance import Instance
from decomp.models.tramp.validation import Place


def review(
    instance: Instance,
    locate: Callable[[Place], str],
    closed: Collection[str] = (),
    of_cells: Sequence[str] | None = None,
) -> list[str]:
    """Return the warnings, each after its place.

    ``closed`` are routes closed on purpose. ``of_cells`` are the warnings of a reader that saw
    the cells as they were typed, and so has judged their spelling; None if there was none.
    """
    survey, as_written = Survey(instance), of_cells is None
    found = [
        finding
        for finding in days.findings(survey, as_written)
        if not any(said.startswith(f"{locate(finding.place)}: ") for said in of_cells or ())
    ]
    table = locate(("distances",))
    is_doubted = any(said.startswith(table) and "is read as" in said for said in of_cells or ())
    found += fleet_units.findings(survey, not is_doubted)
    found += names.findings(survey, closed)
    if len(survey.ports) <= MOST_PORTS:
        reach = Reach(survey)
        found += [*cargo_units.findings(survey, reach), *carriage.findings(survey, reach)]
    return [f"{locate(place)}: {text}" for place, text in found]
