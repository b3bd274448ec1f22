from pathlib import Path

import pytest

import decomp
from tests.support import TINY_SIZES, newsvendor

SIZES = {"vessels": 2, "contracts": 5, "spot_candidates": 12, "pool": 60}


def test_generate_writes_what_the_commands_write(cli):
    problem = decomp.generate("flat", 3, output="own.json", **SIZES)
    decomp.generate("flat", 3, output="own", **SIZES)
    words = ["--case", "flat", "--seed", 3, *TINY_SIZES]
    assert (
        cli("generate", *words, "-o", "theirs.json").code == cli("init", "theirs", *words).code == 0
    )
    for name in (".json", "/case.toml", "/spot.csv"):
        assert Path(f"own{name}").read_text() == Path(f"theirs{name}").read_text()
    assert problem.to_document() == decomp.load("theirs.json").to_document()
    with pytest.raises(decomp.InputError, match="did you mean 'vessels'"):
        decomp.generate(vesels=2)


def test_export_keeps_the_optimum_and_overwrites_nothing():
    decomp.export(newsvendor([10, 30]), "paper.smps")
    assert decomp.solve(decomp.load("paper.smps")).objective == pytest.approx(-30)
    with pytest.raises(decomp.InputError, match="exists"):
        decomp.export(newsvendor([10]), "paper.smps")
