"""A study over draws in a report. Every interval is over the draws, of differences within one."""

import math
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import product
from statistics import fmean
from typing import TYPE_CHECKING

import numpy as np

from decomp import StoredResult, Table
from decomp.models.tramp.paper import NSR
from decomp.models.tramp.study.claims import CLAIMS, co2, margin, route_change, route_gain
from decomp.models.tramp.study.results import (
    DrawRun,
    DrawsResult,
    draws_of,
    interval,
    mean_of,
    observed,
)
from decomp.toolkit import Sections

if TYPE_CHECKING:
    from decomp import Chart


_MONEY, _PERCENT = ".3f", "+.1f"


def sections(stored: StoredResult) -> Sections:
    result, request = stored.result, stored.request
    key, claims = (request["sweep"] or {}).get("key", ""), claims_table(result)
    main = [t for t in (effect_table(result, key), claims, planning_table(result)) if t.rows]
    counts, means = Counter(row[1] for row in claims.rows), _means_table(result, key)
    replications = request["sampling"]["replications"]
    solves = len(result.runs) * replications
    missing = sum(run.margin is None for run in result.runs)
    verdict = [
        f"{request['draws']} draws of the cargoes. Each plan is chosen by sampling, and not proven "
        "optimal.",
        f"{sum(run.proven for run in result.runs):,} of {solves:,} sampled problems were solved to "
        "a proof.",
        f"Of the paper's claims, {counts['holds']} hold, {counts['fails']} fail and "
        f"{counts['undecided']} are undecided." * bool(counts),
        f"{missing} of {len(result.runs)} runs have no value, and their draws are left out where "
        "they are needed." * bool(missing),
    ]
    ran = solves_table(result, replications)
    return Sections(
        [*main, means, ran], verdict, main, details=[means], diagnostics=[ran, runs_table(result)]
    )


def charts(stored: StoredResult, most: int) -> Iterator["Chart"]:
    from decomp.toolkit import colour, name_rows, new_chart

    result: DrawsResult = stored.result
    note = f"A dot is one draw; a bar is the mean's {100 * result.confidence:g}% interval."
    title = f"What opening {result.route} changes, draw by draw"
    chart, panels = new_chart(title, panels=2, note=note)
    rows = list(_effects(result))
    for place, (_, _, *series) in enumerate(rows):
        for axes, values in zip(panels, series, strict=True):
            heights = place + np.linspace(-0.25, 0.25, len(values))
            axes.scatter(values, heights, s=7, color=colour(4), linewidths=0)
            if (found := mean_of(values, result.confidence)) is not None:
                half = 0.0 if found.high is None else found.high - found.mean
                axes.errorbar(found.mean, place, xerr=half, fmt="o", ms=3.5, color="k", capsize=3)
    names = [", ".join(filter(None, row[:2])) for row in rows]
    labels = "gain in margin (million USD)", "change in CO2 (%)"
    for axes, label in zip(panels, labels, strict=True):
        name_rows(chart, axes, names, pitch=30)
        axes.axvline(0, color="#555555", lw=0.8)
        axes.set(xlabel=label)
        axes.grid(axis="x")
    panels[1].tick_params(labelleft=False)
    yield chart


def _values_of(result: DrawsResult) -> list[str]:
    return list(dict.fromkeys(run.value for run in result.runs))


def _effects(result: DrawsResult) -> Iterator[tuple[str, str, list[float], list[float]]]:
    """Yield each value and case with the draws' gains in margin and changes in CO2."""
    for value, case in product(_values_of(result), dict.fromkeys(run.case for run in result.runs)):
        draws = draws_of(result, value)
        gains = list(observed(draws, partial(route_gain, margin, case)))
        yield value, case, gains, list(observed(draws, partial(route_change, co2, case)))


def effect_table(result: DrawsResult, key: str = "value") -> Table:
    is_swept, rows = _values_of(result) != [""], []
    for value, case, gains, changes in _effects(result):
        cells = [
            *interval(mean_of(gains, result.confidence)),
            *interval(mean_of(changes, result.confidence)),
        ]
        cuts = f"{sum(change < 0 for change in changes)} of {len(changes)}"
        rows.append([*[value] * is_swept, case, *cells, cuts])
    columns = [
        *[key] * is_swept,
        "case",
        *((name, _MONEY) for name in ("gain (million USD)", "gain from", "gain to")),
        *((name, _PERCENT) for name in ("change in CO2 (%)", "change from", "change to")),
        "draws with less CO2",
    ]
    note = f"The run with {result.route} minus the one without. {_level(result)} over the draws."
    return Table(f"The effect of {result.route}", columns, rows, note)


def claims_table(result: DrawsResult) -> Table:
    draws = draws_of(result, "") if result.route == NSR else []
    seen = [(claim, values) for claim in CLAIMS if (values := [*observed(draws, claim.statistic)])]
    rows = []
    for claim, values in seen:
        found = mean_of(values, 1 - (1 - result.confidence) / len(seen))
        assert found is not None
        met = f"{sum(map(claim.is_met, values))} of {len(values)}"
        cells = [claim.verdict(found), _span(*claim.span), found.mean, found.low, found.high]
        rows.append([claim.text, *cells, claim.unit, met])
    numbers = ((name, ".3f") for name in ("mean", "from", "to"))
    columns = ["the paper says", "verdict", "which means", *numbers, "unit", "true in draws"]
    note = (
        f"{_level(result)} over the draws, and hold together (Bonferroni). A claim holds if its "
        "interval lies within what it means, and fails if the two do not meet."
    )
    return Table("The paper's claims", columns, rows, note)


def planning_table(result: DrawsResult) -> Table:
    groups: dict[tuple[str, str], list[DrawRun]] = {}
    for run in result.runs:
        if run.planned:
            groups.setdefault((run.value, run.case), []).append(run)
    rows = []
    for names, own in groups.items():
        few, *more = own[0].planned
        plans = [
            (f"one solve of {few:,}", few, [run.planned[few] for run in own]),
            (f"the best of the solves of {few:,}", few, [run.margin for run in own]),
            *((f"one solve of {n:,}", n, [run.planned[n] for run in own]) for n in more),
        ]
        for (name, size, margins), count in product(plans, more):
            if count <= size:
                continue
            pairs = zip(margins, (run.planned[count] for run in own), strict=True)
            known = [(plan, best) for plan, best in pairs if plan is not None and best is not None]
            losses = [best - plan for plan, best in known]
            share = (
                fmean(losses) / abs(fmean(best for _, best in known) or math.inf) if known else None
            )
            cells = [*interval(mean_of(losses, result.confidence)), share, len(losses)]
            rows.append([", ".join(filter(None, names)), name, count, *cells])
    money = ((name, ",.0f") for name in ("loss (USD)", "from", "to"))
    columns = ["case", "plan", ("against", ",d"), *money, ("share of margin", ".2%"), "draws"]
    note = (
        f"What a plan loses against one solve of more scenarios, with {result.route} open. All "
        f"plans of a draw meet the same independent sample. {_level(result)} over the draws."
    )
    return Table("Planning with more scenarios", columns, rows, note)


def _means_table(result: DrawsResult, key: str = "value") -> Table:
    amounts = {"margin_usd": 1e6, "revenue_usd": 1e6, "tax_usd": 1e6, "co2_t": 1.0}
    groups: dict[tuple[str, str, bool], list[DrawRun]] = {}
    for run in result.runs:
        if run.margin is not None:
            groups.setdefault((run.value, run.case, run.nsr), []).append(run)
    is_swept, rows = _values_of(result) != [""], []
    for (value, case, nsr), own in groups.items():
        cells = [fmean(run.measures[name] for run in own) / unit for name, unit in amounts.items()]
        margins = [margin(run) for run in own]
        names = [*[value] * is_swept, case, f"{'with' if nsr else 'no'} {result.route}"]
        rows.append([*names, cells[0], min(margins), max(margins), *cells[1:]])
    money = ((name, _MONEY) for name in ("margin", "least", "most", "revenue", "tax"))
    columns = [*[key] * is_swept, "case", "routes", *money, ("CO2 (t)", ",.0f")]
    return Table("Means over the draws", columns, rows, "Money is in million USD.")


def runs_table(result: DrawsResult) -> Table:
    rows = [
        [
            *(run.seed, run.value or None, run.case, run.nsr),
            *(run.optimistic, run.margin, run.measures.get("co2_t"), run.algorithms),
        ]
        for run in result.runs
    ]
    amounts = ((name, ",.0f") for name in ("optimistic", "margin", "co2_t"))
    return Table("Runs", ["seed", "value", "case", "nsr", *amounts, "algorithms"], rows)


def solves_table(result: DrawsResult, replications: int) -> Table:
    groups: dict[str | None, list[int]] = {}
    for run in result.runs:
        groups.setdefault(run.algorithms, []).append(run.proven)
    rows = [[name, len(own), len(own) * replications, sum(own)] for name, own in groups.items()]
    counts = ((name, ",d") for name in ("runs", "sampled problems", "proven"))
    note = "A run counts under all the algorithms that ran in any of its solves."
    return Table("Solves", ["algorithms", *counts], rows, note)


def _level(result: DrawsResult) -> str:
    return f"Intervals are {100 * result.confidence:g}% confidence intervals"


def _span(least: float, most: float) -> str:
    if math.isinf(least) or math.isinf(most):
        return f"below {most:g}" if math.isinf(least) else f"above {least:g}"
    return f"{least:g} to {most:g}"
