from pathlib import Path

from bench.ablation import DEVICES
from bench.lab import Lab
from decomp import LShaped
from decomp.experiments.benchmark.configurations import parse_configuration
from decomp.experiments.benchmark.instances import Sample
from decomp.store.ledger import Ledger
from tests.benchmark.parts import kiosk


def test_every_device_left_out_is_another_method():
    methods = {parse_configuration(f"lshaped{off}").method for off in DEVICES.values()}
    assert len(methods - {LShaped()}) == len(DEVICES)


def test_a_suite_solves_its_sample_once(tmp_path):
    lab = Lab(Ledger(Path("bench.h5"), "test"), tmp_path, 1, 10)
    first, again = (lab.solve(kiosk("a"), "ours", "lshaped", Sample(1)) for _ in range(2))
    assert first == again
    assert round(first["objective"]) in (-20, -200)
