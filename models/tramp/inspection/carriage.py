"""Words what cannot be carried or sailed, and decides which of it deserves a warning."""

from collections.abc import Iterator

import numpy as np

from decomp.models.tramp.inspection.reach import Obstacle, Reach
from decomp.models.tramp.inspection.survey import Finding, Survey
from decomp.models.tramp.instance import Contract
from decomp.models.tramp.wording import counted, figure, listing

CAUSES = {
    Obstacle.PAST: "the window closes before the horizon begins",
    Obstacle.OPENS_LATE: "the window opens after the horizon ends",
    Obstacle.NO_DISTANCE: "there is no distance between the ports",
    Obstacle.TYPE: "the fleet has no vessel of an allowed type",
    Obstacle.SIZE: "the quantity is too large for every allowed vessel",
    Obstacle.NO_ROUTE: "no suitable vessel sails a route between the ports",
    Obstacle.DEADLINE: "even top speed misses the delivery deadline",
    Obstacle.HORIZON: "even at top speed the voyage ends after the horizon",
    Obstacle.SEASON: "no route that is quick enough is in season",
    Obstacle.NO_APPROACH: "no suitable vessel has a distance on an open route to the load port",
    Obstacle.WINDOW: "no suitable vessel can reach the load port before the window closes",
    Obstacle.TOO_LATE: "no suitable vessel can reach the load port soon enough to deliver in time",
    Obstacle.CLOSURE: "a contract binds in every scenario, and one closes the routes needed",
}
# A spot market goes on whatever the fleet's position and the horizon.
_TIMING = {Obstacle.HORIZON, Obstacle.SEASON, Obstacle.WINDOW, Obstacle.TOO_LATE}


def findings(survey: Survey, reach: Reach) -> Iterator[Finding]:
    yield from _cargoes(survey, reach)
    yield from _vessels(survey, reach)
    yield from _ballast_legs(survey, reach)


def particulars(survey: Survey, reach: Reach, index: int) -> str:
    """Return the data that make a cargo's obstacle plain."""
    cargo, instance, day = survey.cargoes[index], survey.instance, survey.day
    lane = f"{cargo.origin} to {cargo.destination}"
    match Obstacle(reach.of_cargoes[index]):
        case Obstacle.PAST:
            return f"until {day(cargo.latest_day)}"
        case Obstacle.OPENS_LATE:
            return f"{day(cargo.earliest_day)}, after {day(instance.horizon_days)}"
        case Obstacle.TYPE:
            return f"allows {listing(cargo.vessel_types or ['none'])}"
        case Obstacle.SIZE:
            allowed = (vessel for vessel in instance.vessels if cargo.fits(vessel.type, None))
            largest = max(instance.capacity(vessel) or 0.0 for vessel in allowed)
            return f"{figure(cargo.quantity_t or 0.0)} t against {figure(largest)} t"
        case Obstacle.DEADLINE:
            return f"{lane}, {day(cargo.earliest_day)} to {day(cargo.delivery_latest_day or 0.0)}"
        case Obstacle.HORIZON | Obstacle.SEASON | Obstacle.TOO_LATE:
            return f"{lane} from {day(cargo.earliest_day)}"
        case Obstacle.NO_APPROACH | Obstacle.WINDOW:
            return f"{cargo.origin} by {day(cargo.latest_day)}"
        case Obstacle.CLOSURE:
            return f"{lane} without {listing(sorted(reach.closures[index]))}"
    return lane


def idle_cause(survey: Survey, reach: Reach, number: int) -> str | None:
    """Say why a vessel can carry nothing; None if it may carry something."""
    vessel = survey.instance.vessels[number]
    obstacle = reach.of_vessels[vessel.name]
    if obstacle == Obstacle.NONE or not survey.cargoes:
        return None
    if vessel.available_day >= survey.instance.horizon_days:
        return "available only after the horizon"
    return {
        Obstacle.TYPE: "no cargo that could be carried allows the type",
        Obstacle.SIZE: "too small for the cargoes that allow the type",
        Obstacle.NO_ROUTE: "the type sails no route of a cargo that fits",
        Obstacle.NO_APPROACH: "no distance on an open route leads to a suitable cargo",
    }.get(obstacle, _NO_TIME if obstacle > Obstacle.NO_ROUTE else _NO_CARGO)


_NO_TIME = "no suitable cargo can be reached and delivered in time"
_NO_CARGO = "no cargo has both a distance and a window within the horizon"


def _cargoes(survey: Survey, reach: Reach) -> Iterator[Finding]:
    obstacles = reach.of_cargoes
    for noun, members in survey.tables():
        is_all = not (obstacles[members] == Obstacle.NONE).any()
        for obstacle in map(Obstacle, sorted(set(obstacles[members].tolist()) - {Obstacle.NONE})):
            if noun != "contract" and obstacle in _TIMING and not is_all:
                continue
            chosen = np.flatnonzero(members & (obstacles == obstacle)).tolist()
            yield _uncarried(survey, reach, chosen, noun)


def _is_due(survey: Survey, index: int) -> bool:
    return isinstance(cargo := survey.cargoes[index], Contract) and cargo.mandatory


def _uncarried(survey: Survey, reach: Reach, chosen: list[int], noun: str) -> Finding:
    most = 5 if noun == "contract" else 3
    chosen = sorted(chosen, key=lambda index: not _is_due(survey, index))
    named = [
        f"{survey.cargoes[index].id} ({'mandatory; ' * _is_due(survey, index)}"
        f"{particulars(survey, reach, index)})"
        for index in chosen[: most + 1]
    ]
    if chosen[most + 1 :]:
        named[most:] = [f"{len(chosen) - most:,} more, which `decomp check` lists"]
    cause = CAUSES[Obstacle(reach.of_cargoes[chosen[0]])]
    text = f"no vessel can carry {counted(len(chosen), noun)}, since {cause}: {listing(named)}"
    return Finding(survey.place(chosen[0]), text)


def _vessels(survey: Survey, reach: Reach) -> Iterator[Finding]:
    idle: dict[str, list[int]] = {}
    for number in range(len(survey.instance.vessels)):
        if cause := idle_cause(survey, reach, number):
            idle.setdefault(cause, []).append(number)
    # The cargoes have their own warnings then.
    idle.pop(_NO_CARGO, None)
    for cause, numbers in idle.items():
        names = listing(repr(survey.instance.vessels[number].name) for number in numbers)
        noun = "vessels" if numbers[1:] else "vessel"
        yield Finding(("vessels", numbers[0]), f"the {noun} {names} can carry nothing: {cause}")
    if not survey.cargoes:
        yield Finding(("contract_cargoes",), "there are neither contracts nor spot cargoes")


def _ballast_legs(survey: Survey, reach: Reach) -> Iterator[Finding]:
    missing = reach.wanted_legs()
    # A cargo's own lane has been named with the cargo.
    missing[survey.origins, survey.destinations] = False
    missing[survey.destinations, survey.origins] = False
    names = list(survey.ports)
    pairs = [f"{names[a]} to {names[b]}" for a, b in np.argwhere(np.triu(missing | missing.T))]
    if pairs:
        yield Finding(
            ("distances",),
            f"no vessel can sail in ballast between {counted(len(pairs), 'pair')} of ports, for "
            f"want of a distance: {listing(pairs)}; `decomp distances` can estimate them",
        )
