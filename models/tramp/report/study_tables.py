"""A study's tables."""

from collections.abc import Callable, Iterator, Mapping
from statistics import fmean
from typing import Any

from decomp.core.table import Table
from decomp.experiments.estimates import Estimate, difference
from decomp.experiments.sampling import Sampling
from decomp.models.tramp.cases import CASES
from decomp.models.tramp.report.tables import CO2, COSTS, MONEY, WHOLE
from decomp.models.tramp.study_results import StudyResult, StudyRun
from decomp.report.sections import Sections
from decomp.report.statistics_tables import bounds_by, level, part
from decomp.report.stored import StoredResult

_AVERAGED = "Means for the chosen plan over the independent sample."

Reader = Callable[[Mapping[str, float]], float | None]


def study(stored: StoredResult) -> Sections:
    own = _Study(stored)
    solves = [solve for run in own.runs for solve in run.saa.replications]
    proven = sum(solve["status"] == "optimal" for solve in solves)
    verdict = [
        "Each case's plan is chosen by sampling, and not proven optimal.",
        f"{proven:,} of {len(solves):,} sampled problems were solved to a proof.",
        f"Each case is solved with and without {own.route}." if own.route else "",
        own.gaps(),
    ]
    main = [own.outcomes(), *own.effect()]
    means = [own.accounts(), own.voyages(), own.speeds()]
    named = [(own.names(run), run.saa) for run in own.runs]
    checks = [bounds_by(stored._presenter, own.headings, named, own.sampling), own.solves()]
    printed = main if own.sweep else [*main, *means, *checks]
    return Sections(printed, verdict, [*main, own.contracts()], [own.cases()], means, checks)


def routes(result: StudyResult, run: StudyRun) -> str:
    return f"{'with' if run.nsr else 'no'} {result.route}" if result.route else ""


class _Study:
    def __init__(self, stored: StoredResult) -> None:
        self.result: StudyResult = stored.result
        self.runs, self.route = self.result.runs, self.result.route
        self.sweep, self.sampling = stored.request["sweep"], Sampling(**stored.request["sampling"])
        self.headings = [*([self.sweep["key"]] if self.sweep else []), "case"]
        self.headings += ["routes"] * bool(self.route)
        instance = getattr(stored.problem, "instance", None)
        self._offered = [cargo.id for cargo in instance.contract_cargoes] if instance else []

    def names(self, run: StudyRun) -> list[str]:
        return list(filter(None, [run.value, run.case, routes(self.result, run)]))

    def outcomes(self) -> Table:
        rows = []
        for run in self.runs:
            found = run.saa.pessimistic
            error = found and found.standard_error
            deviation = error * found.count**0.5 if found and error else None
            emitted = run.saa.measures.get("co2_t")
            rows.append([*self.names(run), *_interval(found), deviation, emitted])
        money = ("expected margin", "from", "to", "standard deviation")
        columns = [*((f"{name} (USD)", WHOLE) for name in money), (CO2, WHOLE)]
        note = (
            "For each chosen plan on the independent sample, so the expected margin is the "
            f"pessimistic bound; {level(self.sampling)}. The standard deviation is over scenarios."
        )
        note = f"{note} {self.gaps()}".strip()
        title = "Sensitivity" if self.sweep else "Margin and CO2"
        return Table(title, [*self.headings, *columns], rows, note)

    def gaps(self) -> str:
        """Say why some runs have no value."""
        if not (failed := [run for run in self.runs if run.saa.pessimistic is None]):
            return ""
        first = f"{', '.join(self.names(failed[0]))}: {'; '.join(failed[0].saa.notes)}"
        return f"{len(failed)} of {len(self.runs)} runs have no value. The first is {first}."

    def effect(self) -> Iterator[Table]:
        closed = {(run.value, run.case): run for run in self.runs if not run.nsr}
        rows = []
        for run in self.runs:
            if run.nsr and (other := closed.get((run.value, run.case))):
                one, base = run.saa, other.saa
                gain = emitted = None
                if one.pessimistic and base.pessimistic:
                    gain = difference(one.pessimistic, base.pessimistic, self.sampling.confidence)
                    emitted = one.measures["co2_t"] - base.measures["co2_t"]
                rows.append([*self.names(run)[:-1], *_interval(gain), emitted])
        names = ("gain in margin (USD)", "from (USD)", "to (USD)", "change in CO2 (t)")
        note = (
            f"The run with {self.route} minus the one without; {level(self.sampling)}. They take "
            "the runs as independent, which errs on the wide side, since they share scenarios."
        )
        if rows:
            columns = [*self.headings[:-1], *((name, WHOLE) for name in names)]
            yield Table(f"The effect of {self.route}", columns, rows, note)

    def contracts(self) -> Table:
        rows = []
        for run in self.runs:
            taken = {line["cargo"] for line in run.saa.plan or ()}
            sides = ([c for c in self._offered if (c in taken) == side] for side in (True, False))
            cells = [None if run.saa.plan is None else ", ".join(side) or "none" for side in sides]
            rows.append([*self.names(run), *cells])
        return Table("Chosen contracts", [*self.headings, "accepted", "declined"], rows)

    def accounts(self) -> Table:
        def in_millions(key: str) -> Reader:
            return lambda measures: measures[key] / 1e6

        money = {(name, ",.3f"): in_millions(key) for name, key in MONEY.items()}
        return self._measured("Revenues and costs in million USD", money, f"{_AVERAGED} {COSTS}")

    def voyages(self) -> Table:
        def count(key: str) -> Reader:
            return lambda measures: measures.get(key, 0.0)

        keys = [*self._keys("laden:"), *self._keys("ballast:")]
        counts = {(key.replace(":", " ", 1), ".2f"): count(key) for key in keys}
        note = f"{_AVERAGED} 'In port' is a pickup without a ballast voyage."
        return self._measured("Voyages", counts, note)

    def speeds(self) -> Table:
        def knots(key: str) -> Reader:
            return lambda m: m[key] / m[f"days:{key[3:]}"] / 24 if key in m else None

        speeds = {(key[3:], ".2f"): knots(key) for key in self._keys("nm:")}
        return self._measured("Speeds in knots", speeds, "Miles over hours sailed.")

    def cases(self) -> Table:
        used = dict.fromkeys(run.case for run in self.runs if run.case in CASES)
        rows = [[c, "optimised" if CASES[c][0] else "design speed", CASES[c][1]] for c in used]
        note = "Each case changes the problem above in these two ways."
        return Table("Cases", ["case", "speed", "carbon tax"], rows, note)

    def solves(self) -> Table:
        rows = []
        for run in self.runs:
            solves = run.saa.replications
            gaps = [gap for solve in solves if (gap := solve["gap"]) is not None]
            seconds = [solve["seconds"] for solve in solves]
            summary = [None, None] if len(gaps) < len(solves) else [fmean(gaps), max(gaps)]
            counts = len(solves), sum(solve["status"] == "optimal" for solve in solves)
            rows.append([*self.names(run), *counts, *summary, fmean(seconds), max(seconds)])
        columns: list[Any] = ["problems", "optimal", ("mean gap", ".4%"), ("worst gap", ".4%")]
        columns += [("mean seconds", ".2f"), ("worst seconds", ".2f")]
        return Table("Solves", [*self.headings, *columns], rows)

    def _keys(self, prefix: str) -> list[str]:
        keys = {key for run in self.runs for key in run.saa.measures if key.startswith(prefix)}
        return sorted(keys, key=str.casefold)

    def _measured(self, title: str, columns: Mapping[Any, Reader], note: str) -> Table:
        rows = [
            [*self.names(run), *(read(means) if means else None for read in columns.values())]
            for run, means in ((run, run.saa.measures) for run in self.runs)
        ]
        return Table(title, [*self.headings, *columns], rows, note)


def _interval(found: Estimate | None) -> list[float | None]:
    return [part(found, key) for key in ("mean", "low", "high")]
