"""The manual's tables and figures are those of the committed result files."""

from dataclasses import replace

import pytest

import decomp
from bench import pages, rerun
from bench.__main__ import SUITES
from bench.summaries import stored
from decomp import Table

KEPT = sorted(path.stem for path in rerun.RESULTS.glob("*.h5"))


def test_the_manual_matches_the_result_files():
    assert list(pages.stale()) == [], "run `make tables`"


def test_an_edited_figure_is_found():
    text = (rerun.ROOT / "README.md").read_text()
    head, mark, table = text.partition("<!-- table: headlines -->")
    edited = head + mark + table.replace(" s |", "1 s |", 1)
    assert edited != text == pages.rebuilt(edited)


def test_an_older_table_is_joined_to_one_that_names_its_algorithms():
    older = Table("a", ["solve"], [["first"]])
    newer = Table("b", ["solve", "algorithms"], [["second", "lshaped"]])
    lines = pages.markdown(pages.joined([older, newer])).splitlines()
    assert lines[0] == "| solve | algorithms |"
    assert lines[2:] == ["| first | - |", "| second | lshaped |"]


def test_every_result_can_be_rerun():
    assert set(KEPT) <= set(rerun.NAMES)
    assert sorted(rerun.SUITES) == sorted(SUITES)


def test_every_result_is_shown():
    text = "".join(page.read_text() for page in pages.PAGES)
    in_tables = {name for name in KEPT if f" {name}/" in text or f"+{name}/" in text}
    assert in_tables | {source for source, _ in pages.FIGURES.values()} == set(KEPT)


def test_a_shorter_run_or_another_version_is_outdated(monkeypatch):
    made = stored("paper")
    monkeypatch.setattr(decomp, "__version__", made.environment["versions"]["decomp"])
    monkeypatch.setitem(rerun.SUITES, "paper", size := rerun.size_of(made))
    assert not rerun.is_outdated("paper")
    monkeypatch.setitem(rerun.SUITES, "paper", replace(size, seeds=size.seeds + 1))
    assert rerun.is_outdated("paper")
    monkeypatch.setitem(rerun.SUITES, "paper", size)
    monkeypatch.setattr(decomp, "__version__", "0.0.1")
    assert rerun.is_outdated("paper") and rerun.is_outdated("never_run")


def test_missing_data_are_refused_before_anything_runs(monkeypatch):
    monkeypatch.delenv("DECOMP_NETDES_DIR", raising=False)
    assert rerun.chosen(["paper"]) == ["paper"]
    with pytest.raises(decomp.InputError, match="netdes: set DECOMP_NETDES_DIR"):
        rerun.chosen(["paper", "netdes"])


@pytest.mark.parametrize("name", KEPT)
def test_a_result_was_made_with_the_locked_versions(name):
    locked = dict(line.split("==") for line in rerun.LOCK.read_text().splitlines()[1:])
    versions = stored(name).environment["versions"]
    ours = {"decomp": versions["decomp"], "python": versions["python"]}
    assert versions == ours | {
        package: locked[package] for package in versions.keys() - ours.keys()
    }
    assert f"Python {versions['python']}." in rerun.LOCK.read_text()
