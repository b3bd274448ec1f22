from decomp.models.tramp.generator import CASES, Sizes, generate
from tests.support import REFERENCE, document


def spots(instance):
    return [scenario["spot_cargoes"] for scenario in instance["scenarios"]]


def test_a_scenario_depends_on_seed_and_index_only():
    few, many = (generate("flat", 7, Sizes(scenarios=count)) for count in (3, 9))
    assert spots(few) == spots(many)[:3]
    assert spots(few) != spots(generate("flat", 8, Sizes(scenarios=3)))


def test_cases_share_their_cargoes():
    first, *others = (generate(case, 3, Sizes(), nsr) for case in CASES for nsr in (True, False))
    for other in others:
        assert (other["contract_cargoes"], spots(other)) == (
            first["contract_cargoes"],
            spots(first),
        )


def test_case_data_match_the_reference_instances():
    def lengths(instance):
        return {
            (frozenset((r["from"], r["to"])), r["route"]): r["nm"] for r in instance["distances"]
        }

    for case in CASES:
        ours, theirs = generate(case, 1, Sizes()), document(REFERENCE / f"full-{case}-nsr.json")
        assert lengths(ours) == lengths(theirs)
        for key in ("carbon_tax", "vessel_types", "vessels", "fuel_usd_per_t", "port_dues_usd"):
            assert ours[key] == theirs[key]


def test_half_of_the_candidates_are_available():
    sizes = list(map(len, spots(generate("basic", 1, Sizes(scenarios=400)))))
    assert 17 < sum(sizes) / len(sizes) < 18
