"""Exact decomposition of two-stage stochastic integer programs.

The names in ``__all__`` are the public API. They load on first use, so that the command line
starts without importing NumPy or a solver.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from decomp.parallel import launcher as _launcher

if TYPE_CHECKING:
    from decomp.api import (
        compare,
        evaluate,
        load,
        read_result,
        report,
        reproduce,
        saa,
        scaling,
        solve,
    )
    from decomp.core.errors import DecompError, InputError, Interrupted
    from decomp.core.formats import Command, ModelFormat
    from decomp.core.linear_model import LinearModel
    from decomp.core.problem import (
        Box,
        Cut,
        ExtensiveForm,
        Outcome,
        Problem,
        Refinement,
        Split,
        Subproblem,
    )
    from decomp.core.result import Evaluation, Iteration, Result
    from decomp.core.table import Table
    from decomp.experiments.comparison_results import Comparison, PairedMethod, SaaComparison
    from decomp.experiments.estimates import Estimate
    from decomp.experiments.reproduction import Reproduction
    from decomp.experiments.saa import Candidate, Replication, SaaResult
    from decomp.experiments.sampling import Sampling
    from decomp.experiments.scaling_results import Projection, ScalingResult, ScalingRun
    from decomp.linear.problem import LinearProblem
    from decomp.methods.interface import Method, setting
    from decomp.methods.session import Session
    from decomp.methods.settings import Extensive, LShaped, ProgressiveHedging
    from decomp.models.tramp.study import study
    from decomp.models.tramp.study_results import StudyResult, StudyRun
    from decomp.report.drawing import Chart
    from decomp.report.stored import StoredResult
    from decomp.solvers import Solver

__version__ = "0.1.0"

__all__ = [
    "Box",
    "Candidate",
    "Chart",
    "Command",
    "Comparison",
    "Cut",
    "DecompError",
    "Estimate",
    "Evaluation",
    "Extensive",
    "ExtensiveForm",
    "InputError",
    "Interrupted",
    "Iteration",
    "LShaped",
    "LinearModel",
    "LinearProblem",
    "Method",
    "ModelFormat",
    "Outcome",
    "PairedMethod",
    "Problem",
    "ProgressiveHedging",
    "Projection",
    "Refinement",
    "Replication",
    "Reproduction",
    "Result",
    "SaaComparison",
    "SaaResult",
    "Sampling",
    "ScalingResult",
    "ScalingRun",
    "Session",
    "Solver",
    "Split",
    "StoredResult",
    "StudyResult",
    "StudyRun",
    "Subproblem",
    "Table",
    "compare",
    "evaluate",
    "load",
    "read_result",
    "report",
    "reproduce",
    "saa",
    "scaling",
    "setting",
    "solve",
    "study",
]

_HOMES = {
    "api": (
        "compare",
        "evaluate",
        "load",
        "read_result",
        "report",
        "reproduce",
        "saa",
        "scaling",
        "solve",
    ),
    "core.errors": ("DecompError", "InputError", "Interrupted"),
    "core.formats": ("Command", "ModelFormat"),
    "core.linear_model": ("LinearModel",),
    "core.problem": (
        "Box",
        "Cut",
        "ExtensiveForm",
        "Outcome",
        "Problem",
        "Refinement",
        "Split",
        "Subproblem",
    ),
    "core.result": ("Evaluation", "Iteration", "Result"),
    "core.table": ("Table",),
    "experiments.comparison_results": ("Comparison", "PairedMethod", "SaaComparison"),
    "experiments.estimates": ("Estimate",),
    "experiments.reproduction": ("Reproduction",),
    "experiments.saa": ("Candidate", "Replication", "SaaResult"),
    "experiments.sampling": ("Sampling",),
    "experiments.scaling_results": ("Projection", "ScalingResult", "ScalingRun"),
    "linear.problem": ("LinearProblem",),
    "methods.interface": ("Method", "setting"),
    "methods.session": ("Session",),
    "methods.settings": ("Extensive", "LShaped", "ProgressiveHedging"),
    "models.tramp.study": ("study",),
    "models.tramp.study_results": ("StudyResult", "StudyRun"),
    "report.drawing": ("Chart",),
    "report.stored": ("StoredResult",),
    "solvers": ("Solver",),
}

if _launcher.is_one_of_many():
    import_module("decomp.parallel.early_exit").guard()


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"decomp.{module}"), name)
    raise AttributeError(f"module 'decomp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
