"""Exact decomposition of two-stage stochastic integer programs.

The names in ``__all__`` are the public API. They load on first use, so that the command line
starts without importing NumPy or a solver.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from decomp.parallel import launcher as _launcher

if TYPE_CHECKING:
    from decomp.api import evaluate, load, saa, solve
    from decomp.errors import DecompError, InputError
    from decomp.linear.problem import LinearProblem
    from decomp.linear_model import LinearModel
    from decomp.options import Extensive, LShaped, ProgressiveHedging
    from decomp.problem import Box, Cut, Problem, Refinement, Split, Subproblem
    from decomp.registry import ModelFormat
    from decomp.result import Evaluation, Iteration, Result
    from decomp.stats.estimates import Estimate
    from decomp.stats.saa import SaaResult
    from decomp.stats.sampling import Sampling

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
    "errors": ("DecompError", "InputError"),
    "linear.problem": ("LinearProblem",),
    "linear_model": ("LinearModel",),
    "options": ("Extensive", "LShaped", "ProgressiveHedging"),
    "problem": ("Box", "Cut", "Problem", "Refinement", "Split", "Subproblem"),
    "registry": ("ModelFormat",),
    "result": ("Evaluation", "Iteration", "Result"),
    "stats.estimates": ("Estimate",),
    "stats.saa": ("SaaResult",),
    "stats.sampling": ("Sampling",),
}

if _launcher.is_one_of_many():
    import_module("decomp.parallel.early_exit").guard()


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"decomp.{module}"), name)
    raise AttributeError(f"module 'decomp' has no attribute {name!r}")
