"""The figures of a tramp plan: its accounts, and the schedules of chosen scenarios."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from decomp.models.tramp.problem import TrampProblem
from decomp.models.tramp.report.gantt import gantt
from decomp.models.tramp.report.tables import MONEY
from decomp.report import drawing
from decomp.report.drawing import Chart, colour, new_chart
from decomp.report.outcomes import percent_style


def accounts(mean: Mapping[str, float]) -> Chart:
    chart, (money, emitted) = new_chart("Expected revenue, costs and CO2", panels=2, height=2.0)
    states = {state: f"{state}_co2_t" for state in ("laden", "ballast", "idle")}
    for axes, keys, name, unit in ((money, MONEY, "amount", "USD"), (emitted, states, "CO2", "t")):
        means = [mean[key] for key in keys.values()]
        shades = [colour(2 if name in ("revenue", "margin") else 0) for name in keys]
        axes.barh(list(keys), means, 0.7, color=shades)
        for row, value in enumerate(means):
            place = {"xytext": (3, 0), "textcoords": "offset points", "va": "center"}
            axes.annotate(f"{value:z,.0f}", (max(value, 0), row), **place)
        low, high = min(0, *means), max(0, *means)
        axes.set_xlim(low, low + 1.55 * (high - low) or 1)
        drawing.amounts(axes, "x", name, unit, ticks=4)
        axes.tick_params(axis="y", length=0)
        axes.invert_yaxis()
    return chart


def schedules(problem: TrampProblem, details: Sequence[Any], most: int) -> Iterator[Chart]:
    """Of more than ``most`` scenarios, draw some that span the margins from worst to best."""
    instance, chances, count = problem.instance, problem.probabilities, len(details)
    shown, note = list(range(count)), ""
    if count > most:
        order = np.argsort([books["margin_usd"] for books in details], kind="stable")
        places = np.linspace(0, count - 1, most).round() if most != 1 else np.array([count // 2])
        shown = order[places.astype(int)].tolist()
        which = "from the lowest margin to the highest" if most > 1 else "that of the middle margin"
        note = f"{most:,} of {count:,} scenarios drawn, {which}. The workbook has all voyages."
    sailed = {v["route"] for books in details for own in books["schedule"].values() for v in own}
    routes = dict.fromkeys(row.route for row in instance.distances if row.route in sailed)
    colours = {route: colour(index) for index, route in enumerate(routes)}
    style = percent_style(chances.tolist())
    for scenario in shown:
        books, name = details[scenario], instance.scenarios[scenario].name
        title = (
            f"Schedule in scenario {scenario + 1}: {f'{name}, ' if name else ''}probability "
            f"{chances[scenario]:{style}}, margin {books['margin_usd']:z,.0f} USD"
        )
        yield from gantt(instance, scenario, books["schedule"], colours, title, note)
        note = ""
