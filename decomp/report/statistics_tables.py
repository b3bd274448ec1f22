"""Tables of SAA estimates."""

from typing import Any

from decomp.core.result import format_gap
from decomp.experiments.estimates import TIME_SHIFT_SECONDS
from decomp.report.table import Table

_ESTIMATE_COLUMNS = ("estimate", "standard error", "from", "to", "n")


def part(estimate: dict[str, Any] | None, key: str = "mean") -> Any:
    return None if estimate is None else estimate[key]


def bounds(saa: dict[str, Any], sampling: dict[str, Any]) -> Table:
    optimistic, pessimistic = ("upper", "lower") if saa["maximize"] else ("lower", "upper")
    names = {
        "optimistic": f"{optimistic} bound (replications' proven bounds)",
        "pessimistic": f"{pessimistic} bound (chosen plan, independent sample)",
        "same_sample": "chosen plan, the sample that chose it",
        "gap": "gap",
    }
    if saa["vss_baseline"] or saa["wait_and_see"]:
        names |= {"wait_and_see": "wait-and-see", "evpi": "EVPI"}
        names["vss"] = f"VSS (against {saa['vss_baseline']})"
    solves = saa["replications"]
    proven = sum(solve["status"] == "optimal" for solve in solves)
    notes = [
        f"Gap {format_gap(saa['relative_gap'])}; {_level(sampling)}",
        f"{proven} of {len(solves)} replications proven optimal",
        f"Sampled from {saa['distribution']}",
        *(["Plans are evaluated on all of them, exactly"] if saa["exact_reference"] else []),
        *(f"Note: {note}" for note in saa["notes"]),
    ]
    rows = [[name, *_estimate_row(saa[key])] for key, name in names.items()]
    return Table("SAA bounds", ["quantity", *_ESTIMATE_COLUMNS], rows, ". ".join(notes) + ".")


def candidates(saa: dict[str, Any]) -> Table:
    found = [solve["candidate"] for solve in saa["replications"]]
    rows = [
        [index + 1, found.count(index), each["value"], each["infeasible"], each["fault"]]
        for index, each in enumerate(saa["candidates"])
    ]
    return Table(
        "Candidate plans", ["plan", "times found", "value", "infeasible in", "fault"], rows
    )


def comparison(results: dict[str, Any], sampling: dict[str, Any], note: str) -> list[Table]:
    methods, baseline = results["methods"], results["baseline"]
    counts = ("optimal", "time_outs", "agreeing", "mean_seconds")
    differences = {"objective": "objective_difference", "out-of-sample value": "value_difference"}
    return [
        Table(
            "Methods",
            ["method", "optimal", "time-outs", f"agree with {baseline}", ("seconds", ".2f")],
            [[method["name"], *(method[key] for key in counts)] for method in methods],
            f"Of {sampling['replications']} replications. Seconds are geometric means shifted by "
            f"{TIME_SHIFT_SECONDS:g} s; a time-out counts at the time it was stopped. {note}",
        ),
        Table(
            f"Paired differences from {baseline}",
            ["method", "quantity", *_ESTIMATE_COLUMNS],
            [
                [method["name"], name, *_estimate_row(method[key])]
                for method in methods
                for name, key in differences.items()
                if method["name"] != baseline
            ],
            f"n counts the replications in which both have a feasible plan; {_level(sampling)}. "
            + _reference_error(results),
        ),
        bounds_by(["method"], [([method["name"]], method["saa"]) for method in methods], sampling),
    ]


def cores_note(results: dict[str, Any]) -> str:
    """Say which cores a comparison's methods had."""
    counts = {m["name"]: m.get("cores", results["cores"]) for m in results["methods"]}
    if len(set(counts.values())) == 1:
        return f"Cores for each solve: {results['cores']}."
    listed = ", ".join(f"{name} {count}" for name, count in counts.items())
    return f"The cores differ ({listed}), so the times do not compare."


def _reference_error(results: dict[str, Any]) -> str:
    if results["methods"][0]["saa"]["exact_reference"]:
        return "Out-of-sample values are exact."
    if results.get("includes_reference_error"):
        return "The out-of-sample interval includes the reference sample's error."
    return "This stored out-of-sample interval omits the reference sample's error; run it again."


def bounds_by(
    headings: list[str], runs: list[tuple[list[Any], dict[str, Any]]], sampling: dict[str, Any]
) -> Table:
    """One row of bounds for each named approximation."""
    rows, notes = [], [f"s.e. is the standard error; {_level(sampling)}"]
    for names, saa in runs:
        pairs = [
            part(saa[key], k)
            for key in ("optimistic", "pessimistic")
            for k in ("mean", "standard_error")
        ]
        size = abs(part(saa["pessimistic"]) or 0.0)
        ends = [
            part(saa["gap"], end) / size if saa["gap"] and size else None for end in ("low", "high")
        ]
        rows.append([*names, *pairs, part(saa["same_sample"]), saa["relative_gap"], *ends])
        notes += [f"{' '.join(map(str, names))}: {note}" for note in saa["notes"]]
    columns = ["optimistic", "s.e.", "pessimistic", "s.e.", "same sample"]
    gaps = [(name, ".2%") for name in ("gap", "from", "to")]
    return Table("SAA bounds", [*headings, *columns, *gaps], rows, ". ".join(notes) + ".")


def _estimate_row(estimate: dict[str, Any] | None) -> list[Any]:
    return [part(estimate, key) for key in ("mean", "standard_error", "low", "high", "count")]


def _level(sampling: dict[str, Any]) -> str:
    return f"intervals are {100 * sampling['confidence']:g}% confidence intervals"
