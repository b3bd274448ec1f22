"""Writes any problem's extensive form as MPS, and a matrix problem as SMPS."""

from argparse import Namespace
from pathlib import Path

from decomp.cli import inputs
from decomp.cli.console import logger
from decomp.cli.method_flags import shared_settings
from decomp.core.errors import InputError
from decomp.core.formats import files_of, formats_of, restore_problem
from decomp.core.problem import Problem
from decomp.core.text import check_writable, replacing
from decomp.linear.problem import MatrixProblem
from decomp.methods.settings import Extensive
from decomp.models.smps.files import EXPORT_MARK
from decomp.models.smps.writing import paths_of, write_smps
from decomp.store.hdf5 import is_hdf5
from decomp.store.record import Record


def export(arguments: Namespace) -> None:
    ending = arguments.output.suffix
    if ending not in (".mps", ".smps"):
        raise InputError(f"{arguments.output}: the name must end in .mps or .smps")
    form = Extensive(**shared_settings(arguments, ["extensive"])["extensive"])
    (_export_mps if ending == ".mps" else _export_smps)(arguments, form)


def _read(arguments: Namespace) -> Problem:
    paths = inputs.paths_of(arguments)
    if not (paths and is_hdf5(paths[0])):
        return inputs.problem_of(arguments)
    if paths[1:] or arguments.roles or inputs.settings_of(arguments):
        raise InputError(f"{paths[0]}: a stored problem takes no other file and no --set")
    stored = Record.read(paths[0]).inputs
    if "model" not in stored:
        raise InputError(f"{paths[0]}: holds no problem that could be exported")
    return inputs.sampled(arguments, restore_problem(stored["model"], stored["document"]))


def _to_export(arguments: Namespace, outputs: list[Path]) -> Problem:
    for path in outputs:
        check_writable(path, arguments.force)
    problem = _read(arguments)
    files = files_of(problem).values()
    for path in outputs:
        if path.exists() and any(map(path.samefile, files)):
            raise InputError(f"{path}: is one of the files read; choose another name")
    if files:
        logger.info("read %s", ", ".join(files))
    return problem


def _export_mps(arguments: Namespace, form: Extensive) -> None:
    from decomp.solvers.highs import write_mps

    problem = _to_export(arguments, [arguments.output])
    problem.prepare("extensive")
    model = problem.extensive_form(form).model
    with replacing(arguments.output) as scratch:
        write_mps(model, scratch, problem.maximize)
        # The mark keeps the file from being taken for the core of the SMPS files beside it.
        scratch.write_bytes(EXPORT_MARK.encode() + scratch.read_bytes())
    logger.info("%s: %d columns, %d rows", arguments.output, model.num_columns, model.num_rows)


def _export_smps(arguments: Namespace, form: Extensive) -> None:
    paths = paths_of(arguments.output)
    problem = _as_matrices(_to_export(arguments, paths), form, arguments.file)
    write_smps(problem, arguments.output)
    logger.info("%s: %d scenarios", ", ".join(map(str, paths)), len(problem.probabilities))


def _as_matrices(problem: Problem, form: Extensive, source: Path) -> MatrixProblem:
    if isinstance(problem, MatrixProblem):
        if form != Extensive():
            raise InputError("--formulation and --reductions apply to the tramp model only")
        return problem
    # Not a delegate's, whose matrices are those of another problem.
    model = next((model for model, _ in formats_of(problem)), None)
    matrices = model.matrix_form(problem, form) if model and model.matrix_form else None
    if not isinstance(matrices, MatrixProblem):
        raise InputError(
            f"{source}: this model's scenarios are not matrices, so it has no SMPS form; "
            "export it as .mps"
        )
    return matrices
