"""Figures of the tramp model: schedules, accounts and the NSR's effect."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from decomp.core.linear_model import Floats
from decomp.core.result import Evaluation, Result
from decomp.core.table import printable
from decomp.models.tramp.instance import Instance
from decomp.models.tramp.problem import TrampProblem
from decomp.models.tramp.report.tables import MONEY, routes
from decomp.models.tramp.study_results import StudyRun
from decomp.report.drawing import Chart, colour, new_chart
from decomp.report.method_charts import intervals
from decomp.report.stored import StoredResult

_IDLE = "#E4E4E4"
# Roughly how many letters fit across the whole horizon.
_LETTERS = 165


def second_stage(problem: TrampProblem, result: Result | Evaluation, most: int) -> Iterator[Chart]:
    yield accounts(result.scenario_details, problem.probabilities)
    for scenario, books in enumerate(result.scenario_details[:most]):
        yield gantt(problem.instance, scenario, books)


def study(stored: StoredResult, most: int) -> Iterator[Chart]:
    runs, sweep = stored.result.runs, stored.request["sweep"]
    yield sensitivity(sweep["key"], runs) if sweep else nsr_effect(runs)
    yield intervals({f"{run.value} {run.case}, {routes(run)}".strip(): run.saa for run in runs})


def gantt(instance: Instance, scenario: int, books: dict[str, Any]) -> Chart:
    horizon, vessels = instance.horizon_days, instance.vessels
    title = f"Schedule in scenario {scenario + 1}: margin {books['margin_usd']:,.0f} USD"
    chart, axes = new_chart(title, height=1.2 + 0.55 * len(vessels))
    colours = {
        r: colour(k) for k, r in enumerate(dict.fromkeys(d.route for d in instance.distances))
    }
    contracts = {cargo.id: cargo for cargo in instance.contract_cargoes}
    cargoes = contracts | {cargo.id: cargo for cargo in instance.scenarios[scenario].spot_cargoes}
    for row, vessel in enumerate(vessels):
        ready = min(vessel.available_day, horizon)
        axes.barh(row, horizon - ready, 0.62, ready, color=_IDLE)
        for voyage in books["schedule"][vessel.name]:
            start, days = voyage["depart_day"], voyage["arrive_day"] - voyage["depart_day"]
            cargo, shade = cargoes.get(voyage["cargo"]), colours[voyage["route"]]
            axes.barh(
                row,
                days,
                0.62,
                start,
                facecolor=shade if cargo else "white",
                edgecolor="white" if cargo else shade,
            )
            lines = [f"{voyage['from']} to {voyage['to']}", f"{voyage['speed_kn']:.1f} kn"]
            if cargo:
                lines.insert(0, cargo.id + " *" * (cargo.id in contracts))
                window = max(cargo.earliest_day, 0), min(cargo.latest_day, horizon)
                axes.plot(window, [row - 0.41] * 2, "|-", color="black", lw=1, markersize=4)
            fitting = [printable(line) for line in lines if len(line) <= _LETTERS * days / horizon]
            ink = "white" if cargo and shade == colour(0) else "black"
            axes.text(
                start + days / 2,
                row,
                "\n".join(fitting),
                ha="center",
                va="center",
                size=6,
                color=ink,
            )
    axes.set_yticks(range(len(vessels)), [printable(vessel.name)[:30] for vessel in vessels])
    axes.set(xlabel="day", xlim=(0, horizon), ylim=(len(vessels) - 0.55, -0.6))
    keys: list[Any] = [Patch(color=shade) for shade in colours.values()]
    keys += [Patch(facecolor="white", edgecolor="black"), Patch(color=_IDLE)]
    keys += [Line2D([], [], color="black", lw=1), Patch(visible=False)]
    labels = [
        *(f"laden, {printable(route)}" for route in colours),
        "ballast",
        "idle",
        "pickup window",
        "* contract",
    ]
    chart.figure.legend(keys, labels, loc="outside upper center", ncols=7, fontsize=8)
    return chart


def accounts(details: list[dict[str, Any]], probabilities: Floats) -> Chart:
    chart, (money, emitted) = new_chart("Expected revenue, costs and CO2", panels=2, height=2.4)
    states = {state: f"{state}_co2_t" for state in ("laden", "ballast", "idle")}
    for axes, keys, unit, label in (
        (money, MONEY, 1e3, "thousand USD"),
        (emitted, states, 1, "tonnes of CO2"),
    ):
        means = [probabilities @ [books[key] for books in details] / unit for key in keys.values()]
        shades = [colour(2 * (name in ("revenue", "margin"))) for name in keys]
        axes.bar_label(axes.barh(list(keys), means, color=shades), fmt="{:,.0f}", padding=3)
        axes.set(xlabel=label)
        axes.margins(x=0.15)
        axes.invert_yaxis()
    return chart


def nsr_effect(runs: list[StudyRun]) -> Chart:
    chart, panels = new_chart("The Northern Sea Route's effect", panels=2)
    for axes, (label, key, unit) in zip(panels, _OUTCOMES, strict=True):
        for side in (0, 1):
            own = runs[side::2]
            places = np.arange(len(own)) + 0.4 * side - 0.2
            axes.bar(places, _measured(own, key) / unit, 0.4, label=routes(own[0]))
        axes.set_xticks(range(len(runs) // 2), [run.case for run in runs[::2]])
        axes.set(ylabel=label)
    chart.figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return chart


def sensitivity(key: str, runs: list[StudyRun]) -> Chart:
    chart, panels = new_chart(f"Sensitivity to {key}", panels=2, height=3.6)
    for axes, (label, measure, unit) in zip(panels, _OUTCOMES, strict=True):
        for index, case in enumerate(dict.fromkeys(run.case for run in runs)):
            for nsr, dashes in ((False, "--"), (True, "-")):
                own = [run for run in runs if (run.case, run.nsr) == (case, nsr)]
                own.sort(key=lambda run: float(run.value))
                points = [float(run.value) for run in own], _measured(own, measure) / unit
                axes.plot(
                    *points,
                    f"o{dashes}",
                    ms=3,
                    color=colour(index),
                    label=f"{case}, {routes(own[0])}",
                )
        axes.set(xlabel=printable(key), ylabel=label)
    chart.figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right upper")
    return chart


_OUTCOMES = (("margin, million USD", "margin_usd", 1e6), ("CO2, thousand tonnes", "co2_t", 1e3))


def _measured(runs: list[StudyRun], key: str) -> Floats:
    return np.array([run.saa.measures.get(key) for run in runs], dtype=float)
