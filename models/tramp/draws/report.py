"""A study over draws on a page: its one figure, and its tables by section."""

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from decomp.models.tramp.draws import tables
from decomp.models.tramp.draws.results import DrawsResult, mean_of
from decomp.report.sections import Sections
from decomp.report.stored import StoredResult

if TYPE_CHECKING:
    from decomp.report.drawing import Chart


def sections(stored: StoredResult) -> Sections:
    result, request = stored.result, stored.request
    key, claims = (request["sweep"] or {}).get("key", ""), tables.claims(result)
    main = [t for t in (tables.effect(result, key), claims, tables.planning(result)) if t.rows]
    counts, means = Counter(row[1] for row in claims.rows), tables.means(result, key)
    solves = len(result.runs) * request["sampling"]["replications"]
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
    return Sections(
        [*main, means], verdict, main, details=[means], diagnostics=[tables.runs(result)]
    )


def charts(stored: StoredResult, most: int) -> Iterator["Chart"]:
    from decomp.report import drawing

    result: DrawsResult = stored.result
    note = f"A dot is one draw; a bar is the mean's {100 * result.confidence:g}% interval."
    title = f"What opening {result.route} changes, draw by draw"
    chart, panels = drawing.new_chart(title, panels=2, note=note)
    rows = list(tables.effects(result))
    for place, (_, _, *series) in enumerate(rows):
        for axes, values in zip(panels, series, strict=True):
            heights = place + np.linspace(-0.25, 0.25, len(values))
            axes.scatter(values, heights, s=7, color=drawing.colour(4), linewidths=0)
            if (found := mean_of(values, result.confidence)) is not None:
                half = 0.0 if found.high is None else found.high - found.mean
                axes.errorbar(found.mean, place, xerr=half, fmt="o", ms=3.5, color="k", capsize=3)
    names = [", ".join(filter(None, row[:2])) for row in rows]
    labels = "gain in margin (million USD)", "change in CO2 (%)"
    for axes, label in zip(panels, labels, strict=True):
        drawing.name_rows(chart, axes, names, pitch=30)
        axes.axvline(0, color="#555555", lw=0.8)
        axes.set(xlabel=label)
        axes.grid(axis="x")
    panels[1].tick_params(labelleft=False)
    yield chart
