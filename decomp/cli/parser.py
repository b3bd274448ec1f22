"""The command line's grammar. It imports nothing heavy, so that --help is instant."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any, NoReturn

from decomp import __version__
from decomp.cli import flags


class _Parser(ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"decomp: error: {message}; see `{self.prog} --help`\n")


def build_parser() -> ArgumentParser:
    parser = _Parser(
        prog="decomp",
        description="Exact decomposition of two-stage stochastic integer programs. "
        "Every command also runs under mpiexec.",
    )
    parser.add_argument("--version", action="version", version=f"decomp {__version__}")
    parser.add_argument(
        "--check",
        type=int,
        metavar="RANKS",
        help="only check a computing command's arguments and input, for this many ranks",
    )
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, (summary, *parts) in _COMMANDS.items():
        command = commands.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}."
        )
        for add in parts:
            add(command)
    return parser


def _init(command: ArgumentParser) -> None:
    command.add_argument("folder", type=Path, metavar="DIR", help="where to write the case")


def _generate(command: ArgumentParser) -> None:
    command.add_argument("-o", "--output", type=Path, metavar="FILE", help="(standard output)")


def _solve(command: ArgumentParser) -> None:
    command.add_argument(
        "--checkpoint",
        type=Path,
        metavar="FILE",
        help="keep the run's state here, and resume from it if it exists",
    )


def _evaluate(command: ArgumentParser) -> None:
    command.add_argument(
        "--plan",
        type=Path,
        required=True,
        help="a JSON plan, or what solve or saa printed or stored",
    )


def _compare(command: ArgumentParser) -> None:
    command.add_argument(
        "--methods",
        type=flags.names,
        default=["lshaped", "extensive", "ph"],
        metavar="A,B",
        help="any of lshaped, extensive, arc, ph (all but arc)",
    )


def _saa(command: ArgumentParser) -> None:
    command.add_argument(
        "--wait-and-see",
        type=int,
        metavar="N",
        help="scenarios solved alone for EVPI; 0 skips EVPI and VSS (100)",
    )


def _study(command: ArgumentParser) -> None:
    command.add_argument(
        "file",
        type=Path,
        nargs="?",
        metavar="FILE",
        help="a tramp instance or case (the paper's, from --seed)",
    )
    command.add_argument(
        "--quick", action="store_true", help="10 replications and 200 reference scenarios"
    )
    command.add_argument(
        "--cases",
        type=flags.names,
        default=list(flags.CASES),
        metavar="A,B",
        help=f"any of {', '.join(flags.CASES)} (all)",
    )
    command.add_argument(
        "--sweep", metavar="KEY=A,B,C", help="repeat the study for each value of a setting"
    )
    command.add_argument(
        "--shard",
        metavar="I/N",
        help="do part I of N, from 1, for a later run without --shard to merge",
    )


def _scaling(command: ArgumentParser) -> None:
    command.add_argument(
        "--ranks",
        type=flags.numbers,
        metavar="A,B",
        help="rank counts to time (powers of two up to all ranks)",
    )
    command.add_argument(
        "--repeats", type=int, default=3, metavar="N", help="runs at each count (3)"
    )
    command.add_argument(
        "--weak", type=int, metavar="N", help="also scale weakly, with N sampled scenarios a rank"
    )


def _show(command: ArgumentParser) -> None:
    command.add_argument("--csv", type=Path, metavar="DIR", help="write each table as a CSV file")
    command.add_argument(
        "--latex", type=Path, metavar="DIR", help="write each table as a LaTeX file"
    )


def _report(command: ArgumentParser) -> None:
    command.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="PAGE.html",
        help="(the result's name, ending in .html)",
    )
    command.add_argument(
        "--pdf", type=Path, metavar="DIR", help="also write each figure as a PDF file"
    )
    command.add_argument(
        "--svg", type=Path, metavar="DIR", help="also write each figure as an SVG file"
    )
    command.add_argument(
        "--schedules", type=int, default=20, metavar="N", help="the most scenarios to chart (20)"
    )


_COMMANDS: dict[str, tuple[Any, ...]] = {
    "init": ("write the case study as a case to edit", _init, flags.generator),
    "generate": ("draw a tramp instance as the paper does", _generate, flags.generator),
    "solve": ("solve a problem", flags.problem, flags.method, _solve, flags.sample, flags.output),
    "evaluate": (
        "value a plan exactly",
        flags.problem,
        _evaluate,
        flags.solver,
        flags.sample,
        flags.output,
    ),
    "compare": (
        "run methods side by side",
        flags.problem,
        _compare,
        flags.tuning,
        flags.replications,
        flags.sample,
        flags.output,
    ),
    "saa": (
        "bound the true optimum by sampling",
        flags.problem,
        flags.method,
        flags.replications,
        _saa,
        flags.seed,
        flags.latin,
        flags.output,
    ),
    "study": (
        "run five cases with and without the NSR",
        _study,
        flags.settings,
        flags.method,
        flags.replications,
        flags.seed,
        flags.output,
    ),
    "scaling": (
        "measure speed-up over ranks",
        flags.problem,
        flags.method,
        _scaling,
        flags.sample,
        flags.output,
    ),
    "export": (
        "write the extensive form as MPS, or the problem as SMPS",
        flags.problem,
        flags.export,
        flags.formulation,
        flags.sample,
        flags.force,
    ),
    "show": (
        "print a stored result, or export its tables",
        flags.result,
        _show,
        flags.force,
        flags.as_json,
    ),
    "report": ("make an HTML page of a stored result", flags.result, _report, flags.force),
    "reproduce": (
        "rerun a stored result and report differences",
        flags.result,
        flags.as_json,
        flags.quiet,
    ),
    "doctor": ("check MPI, the solvers and the licence", flags.as_json),
}
