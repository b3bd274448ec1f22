"""The public functions, and the typed results that they return."""

import inspect
import json
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import decomp
from decomp.experiments import solves
from decomp.store.record import Record
from tests.support import DATA, newsvendor, run

PROBLEM = newsvendor([10, 20, 30, 40])
SAMPLING = decomp.Sampling(replications=3, scenarios=2, reference=4, wait_and_see=0)
SPECS = ["lshaped:cut_groups=1", "extensive"]


@pytest.mark.parametrize(
    ("call", "table", "rows"),
    [
        (lambda **o: decomp.solve(PROBLEM, **o), "scenarios", 4),
        (
            lambda **o: decomp.evaluate(PROBLEM, PROBLEM.plan(PROBLEM.root_box().lower), **o),
            "scenarios",
            4,
        ),
        (lambda **o: decomp.saa(PROBLEM, sampling=SAMPLING, **o), "replications", 3),
        (lambda **o: decomp.compare(PROBLEM, SPECS, **o), "summary", 2),
        (lambda **o: decomp.compare(PROBLEM, SPECS, SAMPLING, **o), "replications", 6),
        (lambda **o: decomp.scaling(PROBLEM, repeats=1, weak=2, **o), "weak", 1),
    ],
)
def test_a_result_comes_back_from_its_file_as_it_was(call, table, rows):
    result = call(output="r.h5")
    stored = decomp.read_result("r.h5")
    assert stored.result == result
    assert len(stored.to_pandas(table)) == rows
    assert "<table>" in result._repr_html_()
    assert decomp.reproduce(stored).differences == []
    assert list(Path().iterdir()) == [Path("r.h5")]


def test_the_command_line_resumes_a_series_from_python(cli, monkeypatch):
    honest, solved = solves.run, []

    def until_the_second(*arguments, **settings):
        solved.append(arguments[1].method.name)
        if len(solved) == 2:
            raise KeyboardInterrupt
        return honest(*arguments, **settings)

    monkeypatch.setattr(solves, "run", until_the_second)
    problem = decomp.load(DATA / "newsvendor").sample(3, 5, [103])
    with pytest.raises(KeyboardInterrupt):
        decomp.compare(problem, SPECS, time_limit=60, output="r.h5")
    with pytest.raises(decomp.InputError, match="different inputs or options"):
        decomp.compare(problem, SPECS, output="r.h5")
    flags = ["--sample", 3, "--seed", 5, "--methods", ",".join(SPECS), "--time-limit", 60]
    assert cli("compare", DATA / "newsvendor", *flags, "-o", "r.h5").code == 0
    assert solved == ["lshaped", "extensive", "extensive"]


def test_resuming_on_other_ranks_does_not_pass_for_a_fair_comparison(monkeypatch):
    honest = solves.run

    def on_four_ranks(problem, options, *arguments, **settings):
        if options.method.cut_groups:
            raise KeyboardInterrupt
        return replace(honest(problem, options, *arguments, **settings), ranks=4)

    methods = {"early": "lshaped", "late": "lshaped:cut_groups=1"}
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(solves, "run", on_four_ranks)
        decomp.compare(PROBLEM, methods, output="r.h5")
    resumed = decomp.compare(PROBLEM, methods, output="r.h5")
    assert resumed.cores_of == {"early": 4, "late": 1}
    assert "do not compare" in resumed._repr_html_()


def test_a_released_study_reproduces_despite_rounding():
    assert decomp.reproduce(DATA / "stored" / "result-1-study.h5").differences == []


def test_a_study_merges_its_shards(case, monkeypatch):
    settings = {"sampling": replace(SAMPLING, replications=2), "cases": ["flat"], "output": "r.h5"}
    problem = decomp.load(case)
    parts = [decomp.study(problem, shard=(number, 2), **settings).runs for number in (1, 2)]
    monkeypatch.setattr(solves, "run", None)
    whole = decomp.study(problem, **settings)
    assert whole.runs == parts[0] + parts[1] == decomp.read_result("r.h5").result.runs
    assert whole.to_pandas()["nsr"].tolist() == [False, True]


def test_methods_are_labelled_by_what_they_change_and_labels_stay_text():
    methods = [decomp.LShaped(), decomp.LShaped(cut_groups=1, diving=False)]
    labels = list(decomp.compare(PROBLEM, methods).methods)
    assert labels == ["lshaped", "lshaped:cut_groups=1:diving=false"]
    shown = decomp.compare(PROBLEM, {"<script>": "lshaped"})._repr_html_()
    assert "&lt;script&gt;" in shown
    assert "<script" not in shown


def test_named_second_stages_have_tables(cli):
    result = decomp.solve(PROBLEM, output="r.h5")
    details = [{"values": {"=sold": s}, "duals": {"stock": -3.0}} for s in (0.0, 1.0, 2.0, 3.0)]
    frame = replace(result, scenario_details=details).to_pandas("second_stage")
    assert frame.iloc[2].tolist() == [2, "value", "=sold", 1.0]
    record = Record.read(Path("r.h5"))
    replace(record, results=record.results | {"scenario_details": details}).write(Path("r.h5"))
    assert cli("show", "r.h5", "--csv", ".").code == 0
    lines = Path("second-stage.csv").read_text().splitlines()
    assert lines[1:3] == ["1,dual,stock,-3.0", "2,value,'=sold,1.0"]


def test_a_stored_bench_shows_and_an_unknown_kind_is_refused(cli):
    results = {"tables": [{"document": {"title": "Speed", "columns": ["s"], "rows": [[2]]}}]}
    environment = {"hosts": ["a"], "created": "now"}
    record = Record("bench", {"source": "bench"}, {}, environment, results | {"solves": []})
    record.write(Path("r.h5"))
    assert cli("show", "r.h5").out.startswith("Speed")
    assert decomp.report("r.h5") == [Path("r.html")]
    replace(record, kind="novel").write(Path("r.h5"))
    cli("show", "r.h5").refused("r.h5", "'novel'")
    replace(record, kind="solve").write(Path("r.h5"))
    cli("show", "r.h5").refused("r.h5", "not a whole solve result")


@pytest.mark.parametrize(
    ("call", "phrase"),
    [
        (lambda: decomp.solve("case"), "not a path; use decomp.load"),
        (lambda: decomp.evaluate(decomp.LinearProblem, {}), "the class LinearProblem itself"),
        (lambda: decomp.solve(PROBLEM, decomp.LShaped), "the class LShaped itself"),
        (lambda: decomp.solve(PROBLEM, stop=print), "stop must be a list"),
        (lambda: decomp.solve(PROBLEM, output=3), "output must be a path"),
        (lambda: decomp.solve(PROBLEM, comm=2), "comm must be"),
        (lambda: decomp.saa(PROBLEM, sampling={"replications": 2}), "must be a Sampling"),
        (lambda: decomp.compare(PROBLEM, "lshaped"), "methods must be a list"),
        (lambda: decomp.compare(PROBLEM, ["lshaped", decomp.LShaped()]), "two are called"),
        (lambda: decomp.compare(PROBLEM, group_size=1), "needs sampling"),
        (lambda: decomp.scaling(PROBLEM, ranks=[1, 2]), "2 of 1 ranks"),
        (lambda: decomp.study(PROBLEM), "needs a tramp"),
        (lambda: decomp.study(sweep={"a": [1], "b": [2]}), "one setting"),
        (lambda: decomp.load("a", stock="b"), "did you mean 'stoch'"),
        (lambda: decomp.load(PROBLEM), "path must be a path"),
        (lambda: decomp.report(PROBLEM), "store a run with output="),
        (lambda: decomp.Table("T", ["a"], [[1, 2]]), "row 1 has 2 cells"),
    ],
)
def test_a_wrong_argument_gets_a_message(call, phrase):
    with pytest.raises(decomp.InputError, match=phrase):
        call()


def test_the_public_names_can_be_found():
    assert set(dir(decomp)) == {*decomp.__all__, "__version__"}
    assert "schedules" in inspect.signature(decomp.report).parameters


def test_each_communicator_solves_its_own_problem():
    script = """
import json, pathlib, numpy as np, decomp
from mpi4py import MPI
half = MPI.COMM_WORLD.rank // 2
comm = MPI.COMM_WORLD.Split(half)
models = [
    decomp.LinearModel.from_arrays([1, -3], [[-1, 1]], row_upper=0, upper=[np.inf, d + 10 * half])
    for d in (10, 20)
]
decomp.compare(decomp.LinearProblem(models, 1), ["lshaped"], comm=comm, output=f"{half}.h5")
found = decomp.read_result(f"{half}.h5", comm=comm).result.methods["lshaped"]
pathlib.Path(f"{MPI.COMM_WORLD.rank}.json").write_text(json.dumps([found.ranks, found.objective]))
"""
    done = run("-c", script, ranks=3, program=sys.executable)
    assert done.returncode == 0, done.stderr
    found = [json.loads(Path(f"{rank}.json").read_text()) for rank in range(3)]
    assert found == [pytest.approx(pair) for pair in ([2, -25], [2, -25], [1, -45])]
