"""Turns arguments into a request: JSON data that, with the problem, determines a run."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from decomp.cli.inputs import given, plan_of, seed_of, split_setting
from decomp.core import plugins
from decomp.core.arguments import require_choice, require_count
from decomp.core.errors import InputError
from decomp.core.problem import Problem
from decomp.experiments.sampling import MAX_SAMPLE, Sampling
from decomp.methods.options import Options, method_type

_QUICK = {"replications": 10, "reference": 200}
_OWNERS = {
    "lshaped": ("cuts", "stabilisation"),
    "extensive": ("formulation", "reductions", "threads"),
    "ph": ("rho", "bundle_size", "polish"),
}


def request_of(arguments: Namespace, problem: Problem, ranks: int) -> dict[str, Any]:
    command = arguments.command
    if command == "evaluate":
        return {"solver": arguments.solver, "plan": plan_of(problem, arguments.plan)}
    if command == "compare":
        return _comparison(arguments, ranks)
    _refuse_unused(arguments, [arguments.method])
    request = {"options": _options(arguments, arguments.method).to_document()}
    if command == "scaling":
        return request | _scaling(arguments, ranks)
    if command == "solve":
        return request
    request["sampling"] = _sampling(arguments)
    if command == "saa":
        return request
    if not arguments.cases:
        raise InputError("--cases: name at least one case")
    return request | {
        "cases": list(dict.fromkeys(arguments.cases)),
        "sweep": _sweep(arguments.sweep),
    }


def group_size_of(arguments: Namespace, ranks: int) -> int:
    """Return the ranks that share one solve."""
    if arguments.command in ("saa", "study") or getattr(arguments, "replications", None):
        require_count("--group-size", arguments.group_size)
        return int(arguments.group_size or 1)
    return ranks


def reductions_of(arguments: Namespace) -> list[str] | None:
    names: list[str] | None = arguments.reductions
    return [] if names == ["none"] else names


def _options(arguments: Namespace, name: str, cores: int = 1) -> Options:
    kind = method_type("extensive" if name == "arc" else name)
    settings, limit = given(arguments, kind), arguments.iteration_limit
    if kind.name == "lshaped" and arguments.cuts is not None:
        settings["cut_groups"] = _cut_groups(arguments.cuts)
    if kind.name == "extensive":
        settings = {"threads": cores} | settings | {"reductions": reductions_of(arguments)}
        if name == "arc":
            settings["formulation"] = "arc"
        elif "arc" in getattr(arguments, "methods", ()):
            settings["reductions"] = None
        if set(getattr(arguments, "methods", ())) & {"lshaped", "ph"}:
            limit = None
    return Options(kind(**settings), arguments.solver, arguments.gap, arguments.time_limit, limit)


def _cut_groups(text: str) -> int:
    if text.isdecimal() and int(text) > 0:
        return int(text)
    if text not in ("single", "multi"):
        raise InputError(f"--cuts must be single, multi or a number of groups, not {text!r}")
    return 1 if text == "single" else MAX_SAMPLE


def _refuse_unused(arguments: Namespace, methods: Sequence[str]) -> None:
    used = {"extensive" if method == "arc" else method for method in methods}
    for method, names in _OWNERS.items():
        for name in names if method not in used else ():
            if getattr(arguments, name) is not None:
                flag = "no-polish" if name == "polish" else name.replace("_", "-")
                raise InputError(f"--{flag} applies to the method {method} only")


def _sampling(arguments: Namespace) -> dict[str, Any]:
    defaults: dict[str, Any] = _QUICK if getattr(arguments, "quick", False) else {}
    return asdict(Sampling(**defaults | given(arguments, Sampling)))


def _comparison(arguments: Namespace, ranks: int) -> dict[str, Any]:
    names = list(dict.fromkeys(arguments.methods))
    for name in names or [""]:
        require_choice("--methods", name, [*plugins.names(plugins.METHODS), "arc"])
    _refuse_unused(arguments, names)
    sampling = None
    if arguments.replications is not None:
        sampling = _sampling(arguments)
    else:
        for name in ("scenarios", "reference", "confidence", "group_size"):
            if getattr(arguments, name) is not None:
                raise InputError(f"--{name.replace('_', '-')} needs --replications M")
    cores = group_size_of(arguments, ranks)
    methods = [{"name": n, "options": _options(arguments, n, cores).to_document()} for n in names]
    return {"methods": methods, "sampling": sampling}


def _scaling(arguments: Namespace, ranks: int) -> dict[str, Any]:
    counts = sorted(set(arguments.ranks or [ranks, *(2**k for k in range(ranks.bit_length()))]))
    for name, value in (
        ("ranks", counts[0]),
        ("repeats", arguments.repeats),
        ("weak", arguments.weak),
    ):
        require_count(f"--{name}", value)
    if arguments.method == "extensive":
        raise InputError("the extensive form runs on one rank; scale lshaped or ph")
    if counts[-1] > ranks:
        raise InputError(f"--ranks asks for {counts[-1]} of {ranks} ranks; use mpiexec -n")
    return {
        "ranks": counts,
        "repeats": arguments.repeats,
        "weak": arguments.weak,
        "seed": seed_of(arguments),
    }


def _sweep(text: str | None) -> dict[str, Any] | None:
    if text is None:
        return None
    key, values = split_setting("--sweep", text)
    return {"key": key, "values": list(dict.fromkeys(value.strip() for value in values.split(",")))}
