"""Groups of flags that several commands share."""

from argparse import Action, ArgumentParser, Namespace
from pathlib import Path
from typing import Any

SMPS_ROLES = ("core", "time", "stoch")
CASES = ("basic", "tax", "speed", "flat", "prog")
SIZES: dict[str, tuple[type, str]] = {
    "scenarios": (int, "scenarios (10)"),
    "vessels": (int, "vessels (4)"),
    "contracts": (int, "contract cargoes (15)"),
    "spot_candidates": (int, "spot cargoes drawn for each scenario (35)"),
    "pool": (int, "cargoes in the pool (1000)"),
    "horizon": (int, "days (90)"),
    "local_share": (float, "share of cargoes within one region (0.3)"),
    "availability": (float, "chance that a drawn spot cargo is on offer (0.5)"),
}


def names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def numbers(text: str) -> list[int]:
    return [int(word) for word in names(text)]


numbers.__name__ = "list of whole numbers"


def settings(command: ArgumentParser) -> None:
    command.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="override a tramp setting, such as fuel_usd_per_t=300",
    )


class _Files(Action):
    """Keeps the first path as ``file``, like the commands that take only one."""

    def __call__(
        self, parser: Any, namespace: Namespace, values: Any, option_string: Any = None
    ) -> None:
        namespace.file, *namespace.more_files = values or [None]


def problem(command: ArgumentParser) -> None:
    command.add_argument(
        "file",
        type=Path,
        nargs="*",
        default=[],
        action=_Files,
        metavar="FILE",
        help="a JSON instance or a case folder; or one to three SMPS files, their .smps index "
        "or their folder",
    )
    group = command.add_argument_group("SMPS files, instead of those that FILE leads to")
    for role in SMPS_ROLES:
        group.add_argument(f"--{role}", type=Path, metavar="FILE", help=f"the {role} file")
    settings(command)


def seed(command: Any) -> None:
    command.add_argument("--seed", type=int, metavar="N", help="the seed of every random draw (1)")


def latin(command: Any) -> None:
    command.add_argument(
        "--latin", action="store_true", help="sample by Latin hypercube instead of Monte Carlo"
    )


def sample(command: ArgumentParser) -> None:
    group = command.add_argument_group("sampling")
    group.add_argument(
        "--sample",
        type=int,
        metavar="N",
        help="replace the scenarios by N drawn from the file's distribution",
    )
    seed(group)
    latin(group)


def force(command: Any) -> None:
    command.add_argument("--force", action="store_true", help="overwrite existing files")


def as_json(command: Any) -> None:
    command.add_argument(
        "--json", action="store_true", help="print one JSON object and nothing else"
    )


def quiet(command: Any) -> None:
    command.add_argument("-q", "--quiet", action="store_true", help="show no progress")


def output(command: ArgumentParser) -> None:
    group = command.add_argument_group("output")
    group.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="RESULT.h5",
        help="store the result; a series of solves then resumes if it is cut off",
    )
    for add in (force, as_json, quiet):
        add(group)


def solver(command: Any) -> None:
    command.add_argument("--solver", choices=("highs", "gurobi"), default="highs", help="(highs)")


def formulation(command: Any) -> None:
    command.add_argument(
        "--formulation",
        choices=("segment", "arc"),
        help="extensive: the tramp model's form (segment)",
    )
    command.add_argument(
        "--reductions",
        type=names,
        metavar="A,B",
        help="arc form: none, or any of windows, speeds, routes, continuous, binary "
        "(windows,speeds,binary)",
    )


def tuning(command: ArgumentParser) -> None:
    group = command.add_argument_group("limits of each solve")
    solver(group)
    group.add_argument(
        "--gap", type=float, default=1e-4, help="the relative gap that counts as optimal (1e-4)"
    )
    group.add_argument("--time-limit", type=float, metavar="SECONDS", help="(none)")
    group.add_argument("--iteration-limit", type=int, metavar="N", help="lshaped and ph (none)")
    group = command.add_argument_group("settings of one method")
    group.add_argument(
        "--cuts",
        metavar="single|multi|N",
        help="lshaped: cuts a round, one for each group of scenarios (by size)",
    )
    group.add_argument(
        "--stabilisation", choices=("auto", "trust-region", "none"), help="lshaped (auto)"
    )
    formulation(group)
    group.add_argument(
        "--threads",
        type=int,
        metavar="N",
        help="extensive: solver threads (1; in compare, the ranks of a solve)",
    )
    group.add_argument("--rho", type=float, help="ph: a factor on the cost-scaled penalty (1)")
    group.add_argument(
        "--bundle-size", type=int, metavar="N", help="ph: scenarios solved together (1)"
    )
    group.add_argument(
        "--no-polish",
        dest="polish",
        action="store_false",
        default=None,
        help="ph: keep plans' continuous parts as found",
    )


def method(command: ArgumentParser) -> None:
    command.add_argument(
        "--method", choices=("lshaped", "extensive", "ph"), default="lshaped", help="(lshaped)"
    )
    tuning(command)


def replications(command: ArgumentParser) -> None:
    group = command.add_argument_group("sample average approximation")
    group.add_argument(
        "--replications",
        type=int,
        metavar="M",
        help="sampled problems (60; compare solves FILE itself without this)",
    )
    group.add_argument("--scenarios", type=int, metavar="N", help="scenarios in each (10)")
    group.add_argument(
        "--reference", type=int, metavar="N", help="scenarios in each reference sample (1000)"
    )
    group.add_argument("--confidence", type=float, help="the intervals' level (0.95)")
    group.add_argument(
        "--group-size", type=int, metavar="RANKS", help="ranks that share one solve (1)"
    )


def generator(command: ArgumentParser) -> None:
    command.add_argument("--case", choices=CASES, default="prog", help="the paper's case (prog)")
    command.add_argument("--no-nsr", action="store_true", help="close the Northern Sea Route")
    seed(command)
    for name, (kind, summary) in SIZES.items():
        command.add_argument(
            f"--{name.replace('_', '-')}",
            type=kind,
            metavar="N" if kind is int else "P",
            help=summary,
        )
    settings(command)
    force(command)
    as_json(command)


def result(command: ArgumentParser) -> None:
    command.add_argument("file", type=Path, metavar="RESULT.h5", help="a file written with -o")


def export(command: ArgumentParser) -> None:
    command.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="MODEL.mps|MODEL.smps",
        help="the extensive form, or an SMPS index with its .cor, .tim and .sto files beside it",
    )
