"""Exact decomposition of two-stage stochastic integer programs.

The names in ``__all__`` are the public API. They load on first use, so that the command line
starts without importing NumPy or a solver.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from decomp.parallel import launcher as _launcher

if TYPE_CHECKING:
    from decomp.api import evaluate, load, saa, solve
    from decomp.core.errors import DecompError, InputError
    from decomp.core.formats import ModelFormat
    from decomp.core.linear_model import LinearModel
    from decomp.core.problem import Box, Cut, Problem, Refinement, Split, Subproblem
    from decomp.core.result import Evaluation, Iteration, Result
    from decomp.experiments.estimates import Estimate
    from decomp.experiments.saa import SaaResult
    from decomp.experiments.sampling import Sampling
    from decomp.linear.problem import LinearProblem
    from decomp.methods.settings import Extensive, LShaped, ProgressiveHedging

__version__ = "0.1.0"

__all__ = [
    "Box",
    "Cut",
    "DecompError",
    "Estimate",
    "Evaluation",
    "Extensive",
    "InputError",
    "Iteration",
    "LShaped",
    "LinearModel",
    "LinearProblem",
    "ModelFormat",
    "Problem",
    "ProgressiveHedging",
    "Refinement",
    "Result",
    "SaaResult",
    "Sampling",
    "Split",
    "Subproblem",
    "evaluate",
    "load",
    "saa",
    "solve",
]

_HOMES = {
    "api": ("evaluate", "load", "saa", "solve"),
    "core.errors": ("DecompError", "InputError"),
    "linear.problem": ("LinearProblem",),
    "core.linear_model": ("LinearModel",),
    "methods.settings": ("Extensive", "LShaped", "ProgressiveHedging"),
    "core.problem": ("Box", "Cut", "Problem", "Refinement", "Split", "Subproblem"),
    "core.formats": ("ModelFormat",),
    "core.result": ("Evaluation", "Iteration", "Result"),
    "experiments.estimates": ("Estimate",),
    "experiments.saa": ("SaaResult",),
    "experiments.sampling": ("Sampling",),
}

if _launcher.is_one_of_many():
    import_module("decomp.parallel.early_exit").guard()


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"decomp.{module}"), name)
    raise AttributeError(f"module 'decomp' has no attribute {name!r}")
