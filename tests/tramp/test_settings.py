"""The keys of --set, on an instance with every detail."""

import json
from pathlib import Path

import pytest

import decomp
from tests.support import DATA, document

SOURCE = document(DATA / "reference-2" / "all-a.json")
FIRST = SOURCE["contract_cargoes"][0]["id"]


@pytest.fixture(autouse=True)
def detailed(in_scratch_folder):
    pool = {
        "cargoes": [c | {"availability": 0.5} for c in SOURCE["scenarios"][0]["spot_cargoes"]],
        "fuel_prices": [{"usd_per_t": price, "probability": 0.5} for price in (100, 300)],
        "closures": [{"route": "NSR", "probability": 0.3}],
    }
    Path("a.json").write_text(json.dumps(SOURCE | {"spot_pool": pool, "start_date": "2027-06-01"}))


def load(*settings):
    return decomp.load("a.json", dict(setting.split("=") for setting in settings))


def revenues(instance):
    parts = (
        instance.contract_cargoes,
        instance.scenarios[1].spot_cargoes,
        instance.spot_pool.cargoes,
    )
    return [sum(cargo.revenue_usd for cargo in cargoes) for cargoes in parts]


@pytest.mark.parametrize(
    ("prefix", "factors"), [("", [2, 2, 2]), ("contracts.", [2, 1, 1]), ("spot.", [1, 2, 2])]
)
def test_freight_factors(prefix, factors):
    before, after = revenues(load().instance), revenues(load(f"{prefix}freight_factor=2").instance)
    assert [new / old for old, new in zip(before, after, strict=True)] == factors


def test_scaling_every_price_scales_the_optimum():
    fees = [f"routes.{route}.fee_factor=2" for route in ("SCR", "NSR")]
    plain = decomp.solve(load("tax_usd_per_t=30"), gap=0).objective
    factors = [f"{name}_factor=2" for name in ("freight", "fuel_price", "dues")]
    doubled = load("tax_usd_per_t=60", *factors, *fees)
    assert decomp.solve(doubled, gap=0).objective == pytest.approx(2 * plain)
    assert [price.usd_per_t for price in doubled.instance.spot_pool.fuel_prices] == [200, 600]


def test_a_closed_route_is_not_sailed_and_not_warned_of():
    problem = load("routes.scr.closed=yes")
    assert all(set(kind.routes) == {"local", "NSR"} for kind in problem.instance.vessel_types)
    assert not any("no vessel type sails" in line for line in decomp.check(problem).warnings)
    assert load("routes.SCR.closed=false").instance == load().instance


@pytest.mark.parametrize(
    ("settings", "spans"),
    [
        (["opens_day=70", "closes_day=80"], [(70, 80)]),
        (["closes_day=2027-08-30"], [(30, 90)]),
        (["season=0..10+2027-07-01..50"], [(0, 10), (30, 50)]),
        (["season=all"], []),
        (["season=all", "opens_day=20"], [(20, 10_000)]),
    ],
)
def test_seasons(settings, spans):
    instance = load(*(f"routes.NSR.{setting}" for setting in settings)).instance
    assert [(season.opens_day, season.closes_day) for season in instance.route_seasons] == spans


def test_single_records():
    instance = load(
        *("vessels.V1.capacity_t=70000", "vessel_types.ice-going.capacity_t=none"),
        *("ports.Busan.dues_usd=900", f"contracts.{FIRST}.revenue_usd=5e5", "spot.load_days=4"),
    ).instance
    assert list(map(instance.capacity, instance.vessels)) == [70_000, 45_000, None]
    assert {port.name: port.dues_usd for port in instance.ports}["Busan"] == 900
    assert instance.contract_cargoes[0].revenue_usd == 5e5
    assert {cargo.load_days for cargo in instance.spot_cargoes()} == {4}


@pytest.mark.parametrize(
    ("settings", "phrase"),
    [
        (["fuel_usd_per_t=300"], "fuel_price_factor"),
        (["port_dues_usd=9000"], "dues_factor"),
        (["routes.local.fee_factor=2"], "routes.local.fee_usd sets it"),
        (["vessels.V3.capacity_t=7e4", "vessel_types.ice-going.capacity_t=8e4"], "no effect"),
        (["routes.NSR.closed=1", "routes.NSR.season=all"], "no vessel sails the route"),
    ],
)
def test_an_override_without_effect_is_said(settings, phrase):
    (warning,) = [w for w in decomp.check(load(*settings)).warnings if w.startswith("setting")]
    assert phrase in warning


def test_a_factor_of_zero_has_an_effect():
    assert decomp.check(load("routes.NSR.fee_factor=0")).warnings == decomp.check(load()).warnings


@pytest.mark.parametrize(
    ("setting", "phrase"),
    [
        ("freight_factr=2", "did you mean 'freight_factor'"),
        ("freight_factor=-1", "a factor of at least 0"),
        ("routes.NSR.closed=maybe", "true or false"),
        ("routes.NSR.season=30", "FROM..TO"),
        ("routes.NSR.opens_day=99", "is before opens_day"),
        ("vessels.V1.port=Buzan", "did you mean 'Busan'"),
    ],
)
def test_a_bad_setting_is_named_among_good_ones(cli, setting, phrase):
    done = cli("solve", "a.json", "--set", setting, "--set", "horizon_days=95")
    done.refused(f"setting {setting}: ", phrase)
