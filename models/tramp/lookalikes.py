"""Finds likely typing errors among the distances, where any new name is valid."""

from collections import Counter
from collections.abc import Iterator
from difflib import get_close_matches

from decomp.models.tramp.instance import Instance

_LIKENESS = 0.8
_MOST_CHECKED = 50


def lookalikes(instance: Instance) -> Iterator[str]:
    """Yield a warning for each route or port that nothing uses and that resembles one in use."""
    rows = instance.distances
    routes = {route for kind in instance.vessel_types for route in kind.routes}
    ports = Counter(port for row in rows for port in (row.origin, row.destination))
    cargoes = [*instance.contract_cargoes, *(c for s in instance.scenarios for c in s.spot_cargoes)]
    cargoes += instance.spot_pool.cargoes if instance.spot_pool else []
    called = {port for cargo in cargoes for port in (cargo.origin, cargo.destination)}
    called |= {vessel.port for vessel in instance.vessels}
    strays = [("route", row.route, routes) for row in rows if row.route not in routes]
    strays += [("port", p, called) for p, count in ports.items() if count == 1 and p not in called]
    for kind, name, known in list({stray[:2]: stray for stray in strays}.values())[:_MOST_CHECKED]:
        for nearest in get_close_matches(name, known, 1, _LIKENESS):
            yield f"distances: nothing uses the {kind} {name!r}; did you mean {nearest!r}?"
