"""The commands that write inputs: init, generate and export."""

import json
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from decomp.cli.console import logger, print_json, print_text
from decomp.cli.inputs import generated, given, problem_of, seed_of
from decomp.cli.requests import reductions_of
from decomp.core.errors import InputError
from decomp.core.formats import files_of
from decomp.core.problem import Problem
from decomp.core.text import check_writable, replacing, write_text
from decomp.methods.settings import Extensive
from decomp.models.tramp.case.writing import write_case
from decomp.models.tramp.generator import Sizes
from decomp.parallel.team import Team

if TYPE_CHECKING:
    from decomp.linear.problem import MatrixProblem


def init(arguments: Namespace, team: Team) -> int:
    def write() -> None:
        paths = write_case(
            arguments.folder, _instance(arguments), seed_of(arguments), arguments.force
        )
        if arguments.json:
            print_json({"files": list(map(str, paths))})
        else:
            print_text("\n".join(map(str, paths)))

    team.on_root(write)
    return 0


def generate(arguments: Namespace, team: Team) -> int:
    def write() -> None:
        if arguments.output is None:
            print_json(_instance(arguments))
            return
        check_writable(arguments.output, arguments.force)
        write_text(arguments.output, json.dumps(_instance(arguments), indent=1) + "\n")
        if arguments.json:
            print_json({"files": [str(arguments.output)]})

    team.on_root(write)
    return 0


def export(arguments: Namespace, team: Team) -> int:
    def write() -> None:
        ending = arguments.output.suffix
        if ending not in (".mps", ".smps"):
            raise InputError(f"{arguments.output}: the name must end in .mps or .smps")
        (_export_mps if ending == ".mps" else _export_smps)(arguments)

    team.on_root(write)
    return 0


def _to_export(arguments: Namespace, outputs: list[Path]) -> Problem:
    for path in outputs:
        check_writable(path, arguments.force)
    problem = problem_of(arguments)
    files = files_of(problem).values()
    for path in outputs:
        if path.exists() and any(map(path.samefile, files)):
            raise InputError(f"{path}: is one of the files read; choose another name")
    if files:
        logger.info("read %s", ", ".join(files))
    return problem


def _export_mps(arguments: Namespace) -> None:
    from decomp.models.smps.files import EXPORT_MARK
    from decomp.solvers.highs import write_mps

    problem = _to_export(arguments, [arguments.output])
    problem.prepare("extensive")
    model = problem.extensive_form(Extensive(arguments.formulation, reductions_of(arguments))).model
    with replacing(arguments.output) as scratch:
        write_mps(model, scratch, problem.maximize)
        # The mark keeps the file from being taken for the core of the SMPS files beside it.
        scratch.write_bytes(EXPORT_MARK.encode() + scratch.read_bytes())
    logger.info("%s: %d columns, %d rows", arguments.output, model.num_columns, model.num_rows)


def _export_smps(arguments: Namespace) -> None:
    from decomp.models.smps.writing import paths_of, write_smps

    paths = paths_of(arguments.output)
    problem = _as_matrices(_to_export(arguments, paths), arguments)
    write_smps(problem, arguments.output)
    logger.info("%s: %d scenarios", ", ".join(map(str, paths)), len(problem.probabilities))


def _as_matrices(problem: Problem, arguments: Namespace) -> "MatrixProblem":
    from decomp.linear.problem import MatrixProblem

    if isinstance(problem, MatrixProblem):
        if arguments.formulation is not None or arguments.reductions is not None:
            raise InputError("--formulation and --reductions apply to the tramp model only")
        return problem
    from decomp.models.tramp.matrix_form import matrix_form
    from decomp.models.tramp.problem import TrampProblem

    if not isinstance(problem, TrampProblem):
        raise InputError(
            f"{arguments.file}: this model's scenarios are not matrices, so it has no SMPS form; "
            "export it as .mps"
        )
    if arguments.formulation == "segment":
        raise InputError("the segment form has no SMPS form; leave out --formulation, or use .mps")
    return matrix_form(problem, reductions_of(arguments))


def _instance(arguments: Namespace) -> dict[str, Any]:
    return generated(arguments, arguments.case, not arguments.no_nsr, **given(arguments, Sizes))
