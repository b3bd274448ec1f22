"""The keys of ``--set`` and ``--sweep``, and what each does to an instance's document."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import date, datetime
from functools import partial
from typing import Any, TypeAlias

from decomp.core.text import folded
from decomp.models.tramp.dates import day_of

Data: TypeAlias = dict[str, Any]
Change: TypeAlias = Callable[[str], None]
"""Given the value as typed. It raises ``ValueError`` to say what it expected instead."""
Keys: TypeAlias = Iterator[tuple[str, Change]]

_PLAIN = ("horizon_days", "fuel_usd_per_t", "co2_t_per_fuel_t", "port_dues_usd")
_PORT_TIME = ("load_days", "discharge_days")
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def keys(document: Data) -> Keys:
    """Yield each key with a change that it makes. One key may make several."""
    yield from _prices(document)
    yield from _cargoes(document)
    yield from _fleet(document)
    yield from _seasons(document)
    yield from _closures(document)


def contracts(document: Data) -> list[Data]:
    return list(document["contract_cargoes"])


def spot_cargoes(document: Data) -> list[Data]:
    listed = [cargo for scenario in document["scenarios"] for cargo in scenario["spot_cargoes"]]
    return [*listed, *document.get("spot_pool", {}).get("cargoes", ())]


def ports_of(document: Data) -> list[str]:
    return list({row[end]: None for row in document["distances"] for end in ("from", "to")})


def truth(text: str) -> bool:
    if folded(text) not in _TRUTH:
        raise ValueError("expected true or false")
    return _TRUTH[folded(text)]


def _prices(document: Data) -> Keys:
    def flat_tax(text: str) -> None:
        document["carbon_tax"] = [{"up_to_t": None, "usd_per_t": _number(text)}]

    def dues(port: str, text: str) -> None:
        others = [row for row in document.get("ports", ()) if row["name"] != port]
        document["ports"] = [*others, {"name": port, "dues_usd": _number(text)}]

    for field in _PLAIN:
        yield field, _setter(document, field)
    yield "tax_usd_per_t", flat_tax
    for number, level in enumerate(document["carbon_tax"], start=1):
        for field in level:
            yield f"carbon_tax.{number}.{field}", _setter(level, field)
    pool = document.get("spot_pool", {})
    yield "fuel_price_factor", _scaler(lambda: [document, *document["scenarios"]], "fuel_usd_per_t")
    yield "fuel_price_factor", _scaler(lambda: pool.get("fuel_prices", []), "usd_per_t")
    yield "dues_factor", _scaler(lambda: [document], "port_dues_usd")
    yield "dues_factor", _scaler(lambda: document.get("ports", []), "dues_usd")
    for port in ports_of(document):
        yield f"ports.{port}.dues_usd", partial(dues, port)


def _cargoes(document: Data) -> Keys:
    for prefix, find in (("contracts.", contracts), ("spot.", spot_cargoes)):
        members = partial(find, document)
        changes = {field: partial(_set, members, field, _number) for field in _PORT_TIME}
        for field, change in (
            {"freight_factor": _scaler(members, "revenue_usd")} | changes
        ).items():
            yield field, change
            yield prefix + field, change
    day = partial(_day, document)
    readers: dict[str, Callable[[str], Any]] = {
        **dict.fromkeys(("revenue_usd", *_PORT_TIME), _number),
        **dict.fromkeys(("earliest_day", "latest_day"), day),
        "quantity_t": _optional(_number),
        "delivery_latest_day": _optional(day),
        "mandatory": truth,
    }
    for cargo in contracts(document):
        for field, read in readers.items():
            yield f"contracts.{cargo['id']}.{field}", _setter(cargo, field, read)


def _fleet(document: Data) -> Keys:
    def close(kind: Data, route: str, text: str) -> None:
        if truth(text):
            del kind["routes"][route]

    for kind in document["vessel_types"]:
        own = f"vessel_types.{kind['name']}."
        for field in ("ballast_factor", "idle_fuel_t_per_day"):
            yield own + field, _setter(kind, field)
        yield f"{own}capacity_t", _setter(kind, "capacity_t", _optional(_number))
        for route, profile in kind["routes"].items():
            changes: dict[str, Change] = {
                "fee_usd": _setter(profile, "fee_usd"),
                "fee_factor": _scaler(partial(list, [profile]), "fee_usd"),
                "closed": partial(close, kind, route),
            }
            for field, change in changes.items():
                yield f"routes.{route}.{field}", change
                yield f"{own}routes.{route}.{field}", change
    for vessel in document["vessels"]:
        own = f"vessels.{vessel['name']}."
        yield f"{own}available_day", _setter(vessel, "available_day", partial(_day, document))
        yield f"{own}capacity_t", _setter(vessel, "capacity_t", _optional(_number))
        yield f"{own}port", _setter(vessel, "port", str)


def _seasons(document: Data) -> Keys:
    def own(route: str) -> list[Data]:
        return [row for row in document.get("route_seasons", ()) if row["route"] == route]

    def replace(route: str, spans: list[tuple[float, float]]) -> None:
        others = [row for row in document.get("route_seasons", ()) if row["route"] != route]
        new = [{"route": route, "opens_day": opens, "closes_day": ends} for opens, ends in spans]
        document["route_seasons"] = others + new

    def season(route: str, text: str) -> None:
        spans = [] if folded(text) == "all" else [span.split("..") for span in text.split("+")]
        if any(len(span) != 2 for span in spans):
            raise ValueError("expected FROM..TO such as 30..120, several joined by +, or all")
        replace(route, [(_day(document, opens), _day(document, ends)) for opens, ends in spans])

    def one_end(route: str, field: str, text: str) -> None:
        day = _day(document, text)
        if own(route)[1:]:
            raise ValueError(f"the route has several seasons; set routes.{route}.season")
        if not own(route):
            # The other end is beyond any horizon, which a later setting may move.
            replace(route, [(min(day, 0.0), max(day, 10_000.0))])
        own(route)[0][field] = day

    for route in dict.fromkeys(row["route"] for row in document["distances"]):
        yield f"routes.{route}.season", partial(season, route)
        for field in ("opens_day", "closes_day"):
            yield f"routes.{route}.{field}", partial(one_end, route, field)


def _closures(document: Data) -> Keys:
    def odds(route: str, text: str) -> None:
        if not (pool := document.get("spot_pool")):
            raise ValueError("needs a spot pool to draw from; close the route in some scenarios")
        others = [row for row in pool.get("closures", ()) if row["route"] != route]
        pool["closures"] = [*others, {"route": route, "probability": _number(text)}]

    for route in dict.fromkeys(row["route"] for row in document["distances"]):
        yield f"routes.{route}.closure_probability", partial(odds, route)


def _set(find: Callable[[], list[Data]], field: str, read: Callable[[str], Any], text: str) -> None:
    value = read(text)
    for record in find():
        record[field] = value


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueError("expected a number such as 175.5") from None


def _setter(record: Data, field: str, read: Callable[[str], Any] = _number) -> Change:
    return partial(_set, lambda: [record], field, read)


def _scaler(find: Callable[[], list[Data]], field: str) -> Change:
    def scale(text: str) -> None:
        with suppress(ValueError):
            if 0 <= (factor := float(text)) < math.inf:
                for record in (record for record in find() if field in record):
                    record[field] *= factor
                return
        raise ValueError("expected a factor of at least 0, such as 1.1 for 10% more")

    return scale


def _optional(read: Callable[[str], float]) -> Callable[[str], float | None]:
    return lambda text: None if folded(text) == "none" else read(text)


def _day(document: Data, text: str) -> float:
    with suppress(ValueError):
        return float(text)
    try:
        when = datetime.fromisoformat(text.strip()).replace(tzinfo=None)
    except ValueError:
        raise ValueError("expected a day such as 45, or a date such as 2027-07-01") from None
    if "start_date" not in document:
        raise ValueError("a date needs a start_date in the data; give a day such as 45")
    return day_of(date.fromisoformat(document["start_date"]), when)
