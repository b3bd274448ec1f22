"""The tramp model's tables: schedules, accounts, and the case study's."""

from statistics import fmean
from typing import Any

from decomp.core.problem import Problem
from decomp.core.result import Evaluation, Result
from decomp.core.table import Table
from decomp.experiments.saa import SaaResult
from decomp.experiments.sampling import Sampling
from decomp.models.tramp.study_results import StudyRun
from decomp.report.statistics_tables import bounds_by, part
from decomp.report.stored import StoredResult

MONEY = {
    "revenue": "revenue_usd",
    "laden": "laden_cost_usd",
    "ballast": "ballast_cost_usd",
    "idle": "idle_cost_usd",
    "tax": "tax_usd",
    "margin": "margin_usd",
}
_VOYAGE = ("from", "to", "route", "depart_day", "arrive_day", "speed_kn")
_CO2 = ("CO2 (t)", ",.0f")


def second_stage(problem: Problem, result: Result | Evaluation) -> list[Table]:
    details = result.scenario_details
    voyages = [
        [number, vessel, voyage["cargo"] or "(ballast)", *(voyage[key] for key in _VOYAGE)]
        for number, books in enumerate(details, start=1)
        for vessel, sailed in books["schedule"].items()
        for voyage in sailed
    ]
    accounts = [[books[key] for key in (*MONEY.values(), "co2_t")] for books in details]
    rows = [[number, *row] for number, row in enumerate(accounts, start=1)]
    rows.append(["mean", *(problem.probabilities @ accounts).tolist()])
    timing = [(name, ".2f") for name in ("departs", "arrives", "knots")]
    return [
        Table("Voyages", ["scenario", "vessel", "cargo", "from", "to", "route", *timing], voyages),
        Table("Accounts in USD", ["scenario", *((name, ",.0f") for name in MONEY), _CO2], rows),
    ]


def study(stored: StoredResult) -> tuple[list[Table], list[Table]]:
    runs: list[StudyRun] = stored.result.runs
    sweep, sampling = stored.request["sweep"], Sampling(**stored.request["sampling"])
    headings = [*([sweep["key"]] if sweep else []), "case", "routes"]
    named = [([*([run.value] if sweep else []), run.case, routes(run)], run.saa) for run in runs]

    def measured(title: str, columns: dict[str, Any], note: str) -> Table:
        rows = [
            [
                *names,
                *(read(saa.measures) if saa.measures else None for _, read in columns.values()),
            ]
            for names, saa in named
        ]
        return Table(
            title, [*headings, *((name, style) for name, (style, _) in columns.items())], rows, note
        )

    keys = sorted({key for run in runs for key in run.saa.measures}, key=str.casefold)
    money = {name: (".3f", lambda m, key=key: m[key] / 1e6) for name, key in MONEY.items()}
    voyages = {
        key.replace(":", " ", 1): (".2f", lambda m, key=key: m.get(key, 0.0))
        for state in ("laden:", "ballast:")
        for key in keys
        if key.startswith(state)
    }
    speeds = {
        key[3:]: (
            ".2f",
            lambda m, key=key: m[key] / m[f"days:{key[3:]}"] / 24 if key in m else None,
        )
        for key in keys
        if key.startswith("nm:")
    }
    averaged = "Means for the chosen plan over the independent sample."
    tables = [
        _solves(headings, named),
        bounds_by(headings, named, sampling),
        measured(
            "Revenues and costs in million USD",
            money,
            f"{averaged} Voyage costs are fuel, dues and fees.",
        ),
        measured("Voyages", voyages, f"{averaged} 'In port' is a pickup without a ballast voyage."),
        measured(
            "Speeds in knots and CO2",
            speeds | {_CO2[0]: (_CO2[1], lambda m: m["co2_t"])},
            "Miles over hours sailed.",
        ),
    ]
    return ([_sensitivity(sweep["key"], runs)], tables) if sweep else (tables, [])


def routes(run: StudyRun) -> str:
    return "with NSR" if run.nsr else "no NSR"


def _solves(headings: list[str], named: list[tuple[list[Any], SaaResult]]) -> Table:
    rows = []
    for names, saa in named:
        solves = saa.replications
        gaps = [gap for solve in solves if (gap := solve["gap"]) is not None]
        seconds = [solve["seconds"] for solve in solves]
        summary = [None, None] if len(gaps) < len(solves) else [fmean(gaps), max(gaps)]
        proven = sum(solve["status"] == "optimal" for solve in solves)
        rows.append([*names, len(solves), proven, *summary, fmean(seconds), max(seconds)])
    gap_columns = [("mean gap", ".4%"), ("worst gap", ".4%")]
    time_columns = [("mean seconds", ".2f"), ("worst seconds", ".2f")]
    return Table("Solves", [*headings, "problems", "optimal", *gap_columns, *time_columns], rows)


def _sensitivity(key: str, runs: list[StudyRun]) -> Table:
    rows = []
    for without, including in zip(runs[::2], runs[1::2], strict=True):
        pair = [without.saa, including.saa]
        margins = [part(saa.pessimistic) for saa in pair]
        gain = None if None in margins else margins[1] - margins[0]
        emitted = [saa.measures.get("co2_t") for saa in pair]
        rows.append([without.value, without.case, *margins, gain, *emitted])
    names = ("margin, no NSR", "margin, with NSR", "NSR gain", "CO2, no NSR", "CO2, with NSR")
    columns = [key, "case", *((name, ",.0f") for name in names)]
    return Table(
        "Sensitivity",
        columns,
        rows,
        "USD and tonnes, for each chosen plan on the independent sample.",
    )
