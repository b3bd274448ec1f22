"""Finds revenues that look like rates, and sizes and port times that look wrong or do nothing."""

from collections.abc import Iterator

import numpy as np

from decomp.core.linear_model import Floats
from decomp.models.tramp.inspection.fleet_units import MOST_FUEL_T_PER_NM
from decomp.models.tramp.inspection.reach import Reach
from decomp.models.tramp.inspection.survey import Finding, Survey
from decomp.models.tramp.wording import and_more, counted, figure, listing

_LUMP_SUM = "it is read as USD for the whole cargo"
_AS_RATE = "in a case, the column freight_usd_per_t takes rates, beside quantity_t"


def findings(survey: Survey, reach: Reach) -> Iterator[Finding]:
    quantity = survey.column("quantity_t")
    doubts = [
        (
            "quantity_t",
            (quantity > 0) & (quantity < 300),
            "looks like thousands of tonnes; it is read as tonnes",
        ),
        (
            "quantity_t",
            quantity > 600_000,
            "looks like kg, barrels or bushels; it is read as tonnes",
        ),
    ]
    for field in ("load_days", "discharge_days"):
        days = survey.column(field)
        doubts += [
            (field, (days >= 24) & (days < 500), "looks like hours; it is read as days"),
            (field, days >= 500, "looks like tonnes a day; it is read as days"),
        ]
    costs = _least_costs(survey, reach)
    for _, members in survey.tables():
        for field, is_odd, doubt in [*_revenues(survey, members, costs), *doubts]:
            if (chosen := np.flatnonzero(members & is_odd)).size:
                value = figure(survey.column(field)[first := chosen[0]])
                text = f"{value} of {survey.cargoes[first].id}{and_more(chosen.size)} {doubt}"
                yield Finding((*survey.place(first), field), text)
    yield from _sizes(survey)


def _least_costs(survey: Survey, reach: Reach) -> Floats:
    """Return what each cargo's laden voyage costs at least in fuel; NaN without a route."""
    tonnes = np.full(len(survey.cargoes), np.inf)
    for route, miles in reach.miles.items():
        rate = min(min(k.routes[route].fuel_t_per_nm) for k in survey.types if route in k.routes)
        # A rate in the wrong unit has its own warning, and must not make sound revenues look small.
        rate = rate if 0 < rate <= MOST_FUEL_T_PER_NM else 1e-9
        tonnes = np.minimum(tonnes, rate * miles[survey.origins, survey.destinations])
    price = min(survey.instance.fuel_usd_per_t, 1000.0)
    return np.where(np.isinf(tonnes), np.nan, tonnes) * price + min(
        survey.instance.port_dues_usd, 1e5
    )


def _revenues(
    survey: Survey, members: np.ndarray, costs: Floats
) -> Iterator[tuple[str, np.ndarray, str]]:
    revenue = survey.column("revenue_usd")
    is_tiny = members & (revenue > 0) & (revenue < 5000) & (revenue < costs / 10)
    if is_tiny.any():
        # A table is in one unit, so its typical value decides.
        if np.median(revenue[is_tiny]) < 250:
            doubt = f"looks like a rate in USD a tonne; {_LUMP_SUM}; {_AS_RATE}"
        else:
            doubt = f"looks like thousands of USD; {_LUMP_SUM}"
        yield "revenue_usd", is_tiny, doubt
    # One poor cargo is a fact of the market, but not most of a table.
    is_daily = members & ~is_tiny & (revenue > 0) & (revenue < 150_000) & (revenue < costs / 3)
    if 2 * is_daily.sum() > members.sum():
        yield (
            "revenue_usd",
            is_daily,
            f"is far below the voyage's cost, and looks like a rate in USD a day; {_LUMP_SUM}",
        )
    yield (
        "revenue_usd",
        revenue > 1e8,
        "is too much for one cargo, and looks like another currency, "
        "or like a lump sum given as freight_usd_per_t",
    )
    yield "revenue_usd", revenue < 0, "is negative, so carrying the cargo costs that much"


def _sizes(survey: Survey) -> Iterator[Finding]:
    instance, is_sized = survey.instance, ~np.isnan(survey.column("quantity_t"))
    unlimited = [n for n, vessel in enumerate(instance.vessels) if not instance.capacity(vessel)]
    if is_sized.any() and unlimited:
        names = listing(repr(instance.vessels[number].name) for number in unlimited)
        whom = "no vessel has a capacity_t, so any vessel"
        if len(unlimited) < len(instance.vessels):
            whom = f"there is no capacity_t for {names}, which"
        yield Finding(
            ("vessels", unlimited[0]),
            f"cargoes have a quantity_t, but {whom} may carry any quantity",
        )
    if len(unlimited) == len(instance.vessels):
        return
    for noun, members in survey.tables():
        if (chosen := np.flatnonzero(members & ~is_sized)).size:
            names = listing((survey.cargoes[index].id for index in chosen), 3)
            yield Finding(
                survey.place(chosen[0]),
                "vessels have a capacity_t, but the smallest may carry "
                f"{counted(chosen.size, noun)} without a quantity_t: {names}",
            )
