"""What a report says, and in which order."""

import re
import sys
from dataclasses import replace
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

import decomp
from decomp.report.stored import verdict_of
from decomp.store.record import Record
from tests.report.specimens import START, coastal
from tests.support import SMALL, newsvendor, run


def stored(problem, call=decomp.solve, *arguments, **keywords):
    call(problem, *arguments, output="r.h5", overwrite=True, **keywords)
    return decomp.read_result("r.h5")


def frames(result):
    return {table.title: table.to_pandas() for table in result.tables()}


def test_the_decision_comes_first_and_the_diagnostics_last(cli):
    stored(coastal())
    record = Record.read(Path("r.h5"))
    notes = {"warnings": ["a <b>route</b> is odd"], "overrides": {"fuel_usd_per_t": "450"}}
    replace(record, inputs=record.inputs | notes).write(Path("r.h5"))
    cli("report", "r.h5", "--schedules", 1)
    page, shown = Path("r.html").read_text(), cli("show", "r.h5").out
    order = ["Plan", "Declined contracts", "Outcome", "Warnings", "Overrides", "Vessels", "Result"]
    for titles in (re.findall("<h2>(.*)</h2>", page), shown.splitlines()):
        assert [title for title in titles if title in order] == order
    opening = page[: page.index("<section")]
    for words in ("Proven optimal", "2 of 3 contracts", "CO2", "&lt;b&gt;route", "overridden"):
        assert words in opening


def test_the_outcome_weighs_the_scenarios():
    result = stored(coastal())
    tables, values = frames(result), np.array(result.result.scenario_values)
    # The first scenario is as likely as the other two together.
    even = values[[0, 0, 1, 2]]
    expected = [even.mean(), even.std(), even.min(), np.median(even), even.max()]
    assert tables["Outcome"].iloc[0, 1:].tolist() == pytest.approx(expected)
    assert tables["Scenarios"].iloc[0, :3].tolist() == [1, "Market 1", 0.5]
    assert tables["Declined contracts"]["cargo"].tolist() == ["LOSS"]


def test_days_are_dates_where_there_is_a_start_date():
    result = stored(coastal())
    voyage = frames(result)["Voyages"].query("cargo == 'LONG'").iloc[0]
    assert voyage["pickup"] == datetime(2027, 3, 11, 8, 34)
    assert voyage["departs"] - voyage["pickup"] == timedelta(hours=12)
    assert frames(result)["Contracts"]["window opens"][0] == START + timedelta(5)
    assert "2027-03-11 08:34" in result.tables()[0].to_text()
    assert "2027" not in "".join(t.to_text() for t in stored(coastal(dated=False)).tables()[:-1])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"status": "time_limit", "bound": -10.0}, "Not proven optimal: the time limit"),
        ({"status": "converged", "bound": None}, "There is no bound"),
        ({"status": "time_limit", "objective": None, "plan": None}, "No plan was found"),
        ({"status": "infeasible", "objective": None, "plan": None}, "Infeasible"),
    ],
)
def test_only_a_proof_is_called_one(changes, words):
    result = stored(decomp.CVaR(0.5, 0.5).apply(newsvendor([10, 30])))
    assert verdict_of(result)[0].startswith("Proven optimal")
    assert words in verdict_of(replace(result, result=replace(result.result, **changes)))[0]


@pytest.mark.parametrize("plain", [newsvendor([10, 20, 30, 40]), coastal()], ids=["cost", "margin"])
def test_under_cvar_the_scenarios_have_their_own_values(plain):
    result = stored(decomp.CVaR(0.3, 0.4).apply(plain))
    tables, own = frames(result), decomp.evaluate(plain, result.result.plan["plan"])
    column = "margin (USD)" if plain.maximize else "value"
    assert tables["Scenarios"][column].tolist() == pytest.approx(own.scenario_values)
    _, mean, _, adjusted = tables["Risk"].iloc[0]
    assert (mean, adjusted) == pytest.approx((own.objective, result.result.objective))


def test_a_sampled_plan_has_schedules_and_its_bounds_one_name():
    result = stored(coastal(), decomp.saa, sampling=decomp.Sampling(2, 2, 5, wait_and_see=0))
    own = decomp.evaluate(result.problem, result.result.plan)
    assert frames(result)["Scenarios"]["margin (USD)"].tolist() == own.scenario_values
    assert "Voyages" in frames(result)
    assert not re.search("upper|lower", "".join(table.to_text() for table in result.tables()))
    assert "not proven optimal" in verdict_of(result)[0]


@pytest.mark.parametrize(
    ("values", "cells"),
    [
        ([4, 31.5, None], ["4.0", "31.5", "-"]),
        ([1234567.891, 12.5, -1e-12], ["1,234,567.89", "12.50", "0.00"]),
        ([5e4, 0.00125], ["50,000.00000", "0.00125"]),
        ([3e-12, 1e-13], ["3.000000e-12", "1.000000e-13"]),
        ([date(2027, 3, 1), datetime(2027, 3, 2, 6)], ["2027-03-01 00:00", "2027-03-02 06:00"]),
    ],
)
def test_a_column_has_one_format(values, cells):
    assert decomp.Table("", ["x"], [[value] for value in values]).cells == [[c] for c in cells]


def test_a_wide_and_long_table_is_split_for_latex_and_loses_nothing():
    rows = [[f"row{r}", *(1e6 + 100 * r + c for c in range(16))] for r in range(60)]
    table = decomp.Table("Wide", ["name", *(f"c{c}" for c in range(16))], rows)
    latex = table.to_latex()
    assert all(latex.count(cell) == 1 for row in table.cells for cell in row[1:])
    assert latex.count("row59") > 1
    assert max(line.count("&") for line in latex.splitlines()) <= 8
    assert max(part.count("row") for part in latex.split(r"\begin{table}")) <= 48


def test_a_solve_loads_nothing_for_figures_or_workbooks():
    done = run("-X", "importtime", "-m", "decomp", "solve", SMALL, program=sys.executable)
    assert "Outcome" in done.stdout
    assert not re.search("matplotlib|openpyxl|jinja2", done.stderr)
