"""Chooses the estimates that a case lacks, and holds the given distances against the lanes."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from decomp.core.text import folded
from decomp.models.tramp.instance import Distance
from decomp.models.tramp.sea.gazetteer import Port, words
from decomp.models.tramp.sea.lanes import TOLLED, WAYS, Lengths, approach, measure, without_detours
from decomp.models.tramp.sea.result import Leg
from decomp.models.tramp.sea.routes import Routes, assign
from decomp.models.tramp.wording import listing

Pair: TypeAlias = tuple[str, str]

_SHORT_NM = 300
_FAR_FROM_LANES_NM = 100
# A given distance disagrees when it is off by both this share and these miles.
_OFF_SHARE, _OFF_NM = 0.15, 150
_MOST_NAMED = 5


@dataclass
class Filling:
    legs: list[Leg] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def by_pair(names: Sequence[str], rows: Sequence[Distance]) -> dict[Pair, list[Distance]]:
    """Return the rows between each two of ``names``, which are paired in their own order."""
    order = {folded(name): index for index, name in enumerate(names)}
    found: dict[Pair, list[Distance]] = {
        (a, b): [] for index, a in enumerate(names) for b in names[index + 1 :]
    }
    for row in rows:
        first, second = sorted(order.get(folded(end), -1) for end in (row.origin, row.destination))
        if 0 <= first < second:
            found[names[first], names[second]].append(row)
    return found


def ways_between(ports: Mapping[str, Port]) -> dict[Pair, Lengths]:
    names = list(ports)
    measured = measure([port.position for port in ports.values()]) if names[1:] else {}
    return {(names[i], names[j]): lengths for (i, j), lengths in measured.items()}


def every_way(ports: Mapping[str, Port]) -> Filling:
    """Without a case there are no routes, so each way goes by its own name."""
    legs = [
        Leg(*pair, way, _whole(nm), way)
        for pair, lengths in ways_between(ports).items()
        for way, nm in sorted(without_detours(lengths).items(), key=lambda item: item[1])
    ]
    return Filling(legs, list(_roughness(legs, ports)))


def fill(
    ports: Mapping[str, Port],
    given: Mapping[Pair, list[Distance]],
    routes: Routes,
    choices: Mapping[str, str],
) -> Filling:
    ways = ways_between(ports)
    evidence = [
        (routes.spelling(row.route) or row.route, row.nm, lengths)
        for pair, lengths in ways.items()
        for row in given[pair]
    ]
    assign(routes, choices, evidence)
    legs: list[Leg] = []
    left_out: dict[str, list[Pair]] = defaultdict(list)
    for pair, lengths in ways.items():
        taken = {routes.spelling(row.route) for row in given[pair]}
        served = _served(given[pair], lengths, routes)
        for way, nm in sorted(without_detours(lengths).items(), key=lambda item: item[1]):
            if (options := _routes_for(way, lengths, routes)) is None and not served[way]:
                left_out[way].append(pair)
            # Nor does an estimate compete with the same way given under another route's name.
            for route in options or ():
                if route not in taken and not routes.types[route] <= served[way]:
                    taken.add(route)
                    legs.append(Leg(*pair, route, _whole(nm), way))
    warnings = [
        *_guesses(legs, routes),
        *_omissions(legs, left_out, given, routes),
        *_disagreements(ports, ways, given, routes),
        *_roughness(legs, ports),
    ]
    return Filling(legs, warnings)


def misspellings(names: Sequence[str], rows: Sequence[Distance]) -> Iterator[str]:
    """A distance given for Paranagua is none for Paranaguá, and an estimate would hide that."""
    used, plain = set(map(folded, names)), {tuple(words(name)): name for name in names}
    for end in dict.fromkeys(end for row in rows for end in (row.origin, row.destination)):
        if folded(end) not in used and (name := plain.get(tuple(words(end)))):
            yield f"the distances given for {end!r} do not count for {name!r}; spell them alike"


def _whole(nm: float) -> int:
    return max(round(nm), 1)


def _routes_for(way: str, lengths: Lengths, routes: Routes) -> list[str] | None:
    if way in routes.of_way or way in TOLLED:
        return routes.of_way.get(way)
    # Rounding a cape is open sea, as long as it gets round no canal.
    rivals = (nm for other, nm in lengths.items() if other != "nsr")
    return routes.of_way.get("open") if lengths[way] <= min(rivals) else None


def _way_of(row: Distance, lengths: Lengths, routes: Routes) -> str | None:
    """Return the way that a given distance stands for: the nearest that its route allows."""
    meant = set(routes.ways(routes.spelling(row.route)))
    if meant - set(TOLLED):
        meant |= WAYS.keys() - set(TOLLED)
    ways = [way for way in lengths if way in meant] or list(lengths)
    return min(ways, key=lambda way: abs(lengths[way] - row.nm), default=None)


def _served(rows: Sequence[Distance], lengths: Lengths, routes: Routes) -> dict[str, set[str]]:
    """Return the vessel types that have a given distance by each way."""
    served: dict[str, set[str]] = {way: set() for way in WAYS}
    for row in rows:
        if (route := routes.spelling(row.route)) and (way := _way_of(row, lengths, routes)):
            # A toll-free route that names no cape may round either.
            is_exact = way in TOLLED or (routes.ways(route) and "open" not in routes.ways(route))
            for covered in [way] if is_exact else WAYS.keys() - set(TOLLED):
                served[covered] |= routes.types[route]
    return served


def _guesses(legs: Sequence[Leg], routes: Routes) -> Iterator[str]:
    for way, route in dict.fromkeys((leg.way, leg.route) for leg in legs):
        ground = routes.guesses.get(way)
        if way not in routes.of_way:
            ground = "no route names it, and no canal is shorter for these ports"
        if ground:
            yield (
                f"guessed that {WAYS[way]} is the route {route!r}: {ground}; "
                f"--route {way}=ROUTE or {way}=none decides"
            )


def _omissions(
    legs: Sequence[Leg],
    left_out: Mapping[str, list[Pair]],
    given: Mapping[Pair, list[Distance]],
    routes: Routes,
) -> Iterator[str]:
    for way in (way for way in WAYS if way in left_out):
        yield (
            f"no vessel type has a route by {WAYS[way]}, so that way is left out for "
            f"{_pairs(left_out[way], 1)}; --route {way}=ROUTE names one"
        )
    for route in (route for route in routes.types if not routes.ways(route)):
        yield f"the route {route!r} gets no estimates; --route WAY=ROUTE says which way it is"
    for route in dict.fromkeys(row.route for rows in given.values() for row in rows):
        if routes.spelling(route) is None:
            yield f"no vessel type sails {route!r}, so the distances given for it do not count"
    linked = {(leg.origin, leg.destination) for leg in legs}
    linked |= {p for p, rows in given.items() if any(routes.spelling(row.route) for row in rows)}
    if apart := [pair for pair in given if pair not in linked]:
        yield f"there is still no distance for {_pairs(apart, _MOST_NAMED)}"


def _disagreements(
    ports: Mapping[str, Port],
    ways: Mapping[Pair, Lengths],
    given: Mapping[Pair, list[Distance]],
    routes: Routes,
) -> Iterator[str]:
    found = []
    for pair, lengths in ways.items():
        for row in given[pair]:
            if (way := _way_of(row, lengths, routes)) is None:
                continue
            if (off := abs(lengths[way] - row.nm)) > max(_OFF_SHARE * row.nm, _OFF_NM):
                alike = [w for w in lengths if abs(lengths[w] - row.nm) <= _OFF_SHARE / 2 * row.nm]
                text = (
                    f"{pair[0]} to {pair[1]} on {row.route!r} is given as {row.nm:,.0f} nm, but "
                    f"the estimate by {WAYS[way]} is {lengths[way]:,.0f}"
                    + (f"; it fits the way by {WAYS[alike[0]]}" if alike else "")
                )
                found.append((off / row.nm, pair, text))
    yield from (text for _, _, text in sorted(found, reverse=True)[:_MOST_NAMED])
    if found[_MOST_NAMED:]:
        yield f"{len(found) - _MOST_NAMED:,} more given distances disagree with their estimates"
    compared = Counter(name for pair in ways for _ in given[pair] for name in pair)
    counts = Counter(name for _, pair, _ in found for name in pair)
    for name, count in counts.items():
        if count == max(counts.values()) and 2 * count > compared[name]:
            yield (
                f"{name!r} may not be {ports[name]}: {count} of its {compared[name]} given "
                f'distances disagree; --port "{name}=LOCODE" corrects it'
            )


def _roughness(legs: Sequence[Leg], ports: Mapping[str, Port]) -> Iterator[str]:
    first: dict[Port, str] = {}
    for name in dict.fromkeys(name for leg in legs for name in (leg.origin, leg.destination)):
        if first.setdefault(ports[name], name) != name:
            yield f"{first[ports[name]]!r} and {name!r} are one port, but a call at each pays dues"
        if (miles := approach(ports[name].position)[1]) > _FAR_FROM_LANES_NM:
            yield f"{name!r} is {miles:,.0f} nm from the nearest lane, so its distances are rough"
    if short := [(leg.origin, leg.destination) for leg in legs if leg.nm < _SHORT_NM]:
        yield f"estimates below {_SHORT_NM} nm are rough: {_pairs(short, _MOST_NAMED)}"


def _pairs(pairs: Sequence[Pair], most: int) -> str:
    return listing((f"{a} to {b}" for a, b in pairs), most)
