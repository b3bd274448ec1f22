import copy

import pytest

import decomp
from decomp.models.tramp.checker import Checker, ScheduleError
from tests.support import DATA

PLAN = [
    {"cargo": "first", "vessel": "V", "pickup_day": 5},
    {"cargo": "second", "vessel": "V", "pickup_day": 12},
]


def voyage(cargo, origin, destination, route, depart, arrive):
    ends = {"from": origin, "to": destination, "depart_day": depart, "arrive_day": arrive}
    return {"cargo": cargo, "route": route, "speed_weights": [1.0]} | ends


VOYAGES = [
    voyage("first", "P", "Q", "open", 5, 6),
    voyage(None, "Q", "R", "canal", 6, 11),
    voyage("second", "R", "S", "open", 12, 13),
]


def replay(voyages):
    instance = decomp.load(DATA / "route-dominance.json").instance
    return Checker(instance).replay(PLAN, instance.scenarios[0], {"V": voyages})


def test_accounts_of_a_schedule_worked_by_hand():
    books = replay(VOYAGES)
    assert books["fuel_t"] == pytest.approx(168)
    assert books["co2_t"] == pytest.approx(504)
    assert books["margin_usd"] == pytest.approx(200_000 - 16_800 - 20_000)


@pytest.mark.parametrize(
    ("index", "change", "complaint"),
    [
        (0, {"depart_day": 4, "arrive_day": 5}, "when the vessel is ready"),
        (1, {"from": "P"}, "the vessel is in Q"),
        (1, {"route": "open"}, "arrives on day 16"),
        (0, {"route": "canal"}, "not open"),
        (1, {"speed_weights": [0.5]}, "no convex combination"),
        (2, {"depart_day": 11.5, "arrive_day": 12.5}, "as the plan says"),
        (2, {"depart_day": 13, "arrive_day": 14}, "outside its window"),
        (2, {"cargo": "first"}, "carried twice"),
    ],
)
def test_a_broken_rule_is_caught(index, change, complaint):
    voyages = copy.deepcopy(VOYAGES)
    voyages[index] |= change
    with pytest.raises(ScheduleError, match=complaint):
        replay(voyages)


def test_a_dropped_contract_is_caught():
    with pytest.raises(ScheduleError, match="is not carried"):
        replay(VOYAGES[:1])
