"""Finds routes and ports that lead nowhere. Any new name is valid there, a misspelt one too."""

import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterator
from difflib import get_close_matches

from decomp.core.text import folded
from decomp.models.tramp.cases import NSR
from decomp.models.tramp.inspection.survey import Finding, Survey
from decomp.models.tramp.wording import counted, listing

_LIKENESS = 0.8
_MOST_NAMED = 5
_MOST_COMPARED = 500


def findings(survey: Survey, closed: Collection[str]) -> Iterator[Finding]:
    """``closed`` are routes that the user has taken from the types on purpose."""
    yield from _routes(survey, closed)
    yield from _seasons(survey)
    yield from _ports(survey)
    yield from _estimates(survey)


def _routes(survey: Survey, closed: Collection[str]) -> Iterator[Finding]:
    types = survey.instance.vessel_types
    charted = dict.fromkeys(row.route for row in survey.instance.distances)
    listers: dict[str, list[int]] = defaultdict(list)
    for number, kind in enumerate(types):
        for route in kind.routes:
            listers[route].append(number)
    # The paper's cases without the NSR keep its distances.
    meant = {*closed, *([NSR] if survey.has_papers_network else ())}
    unsailed = [route for route in charted if route not in listers]
    uncharted = [route for route in listers if route not in charted]
    for route in uncharted[:_MOST_NAMED]:
        first = listers[route][0]
        lacking = [other for other in charted if other not in types[first].routes]
        owners = listing(repr(types[number].name) for number in listers[route])
        yield Finding(
            ("vessel_types", first, "routes", route),
            f"the route {route!r} of {owners} has no distances, so it is never sailed"
            f"{_hint(route, lacking or charted, 'with distances')}",
        )
    if rest := uncharted[_MOST_NAMED:]:
        yield Finding(
            ("vessel_types",), f"nor have the routes {listing(map(repr, rest))} distances"
        )
    unsailed = [route for route in unsailed if route not in meant]
    for route in unsailed[:_MOST_NAMED]:
        rows = sum(row.route == route for row in survey.instance.distances)
        yield Finding(
            ("distances",),
            f"{counted(rows, 'distance')} left unused: no vessel type sails the route {route!r}"
            f"{_hint(route, uncharted or listers, 'of a type')}",
        )
    if rest := unsailed[_MOST_NAMED:]:
        yield Finding(("distances",), f"nor does any type sail {listing(map(repr, rest))}")


def _hint(name: str, known: Collection[str], kind: str) -> str:
    if close := _nearest(name, known, 0.6):
        return f"; did you mean {close!r}?"
    nearest = _nearest(name, known, 0.0)
    return f"; the nearest name {kind} is {nearest!r}" if nearest else ""


def _nearest(name: str, known: Collection[str], likeness: float) -> str | None:
    plain = {_plain(other): other for other in known}
    return next((plain[p] for p in get_close_matches(_plain(name), plain, 1, likeness)), None)


def _plain(name: str) -> str:
    """Drop accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", folded(name)))) or name


def _seasons(survey: Survey) -> Iterator[Finding]:
    seasons, horizon = survey.instance.route_seasons, survey.instance.horizon_days
    usable = {s.route for s in seasons if s.opens_day < horizon and s.closes_day > 0}
    if shut := [number for number, season in enumerate(seasons) if season.route not in usable]:
        routes = listing(dict.fromkeys(repr(seasons[number].route) for number in shut))
        yield Finding(
            ("route_seasons", shut[0]),
            f"no season of {routes} falls between {survey.day(0)} and {survey.day(horizon)}, "
            "so nobody sails there",
        )


def _ports(survey: Survey) -> Iterator[Finding]:
    links: dict[str, set[str]] = defaultdict(set)
    for row in survey.instance.distances:
        links[row.origin].add(row.destination)
        links[row.destination].add(row.origin)
    spellings: dict[str, list[str]] = defaultdict(list)
    for port in sorted(links, key=lambda port: -len(links[port])):
        spellings[_plain(port)].append(port)
    twins = {other: first for first, *others in spellings.values() for other in others}
    if twins:
        pairs = listing(f"{other!r} beside {first!r}" for other, first in twins.items())
        yield Finding(("distances",), f"these spellings count as different ports: {pairs}")
    unused = [p for p in links if p not in survey.ports and len(spellings[_plain(p)]) == 1]
    strays, called = [], {_plain(port): port for port in survey.ports}
    for port in sorted(unused, key=lambda port: len(links[port]))[:_MOST_COMPARED]:
        # A table of many ports has like names, but a misspelt one has few rows, or the other's.
        rivals = [
            plain
            for plain, other in called.items()
            if other not in links[port]
            and (len(links[port]) == 1 or not links[port] & links[other])
        ]
        for match in get_close_matches(_plain(port), rivals, 1, _LIKENESS):
            strays.append((port, called[match]))
    for port, nearest in strays[:_MOST_NAMED]:
        yield Finding(("distances",), f"nothing uses the port {port!r}; did you mean {nearest!r}?")
    if rest := strays[_MOST_NAMED:]:
        pairs = listing(f"{port!r} (like {nearest!r})" for port, nearest in rest)
        yield Finding(("distances",), f"nor does anything use the ports {pairs}")


def _estimates(survey: Survey) -> Iterator[Finding]:
    sailed = {route for kind in survey.types for route in kind.routes}
    rows = [
        f"{row.origin} to {row.destination} by {row.route}"
        for row in survey.instance.distances
        if row.estimated and row.route in sailed
        if row.origin in survey.ports and row.destination in survey.ports
    ]
    if rows:
        text = f"{counted(len(rows), 'estimated distance')} may be sailed: {listing(rows, 3)}"
        yield Finding(("distances",), text)
