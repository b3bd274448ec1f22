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
    from decomp.core.magnitudes import Magnitudes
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
    from decomp.experiments.estimates import Estimate
    from decomp.experiments.saa import SaaResult
    from decomp.experiments.sampling import Sampling
    from decomp.linear.problem import LinearProblem
    from decomp.methods.bundles import Bundle, PricedSolution
    from decomp.methods.cuts.family import CutFamily, MasterPoint, ScenarioPoint
    from decomp.methods.hedging.rho import CostProportionalRho, HedgingIteration, RhoRule
    from decomp.methods.interface import Method, setting
    from decomp.methods.session import Session
    from decomp.methods.settings import DualDecomposition, Extensive, LShaped, ProgressiveHedging
    from decomp.methods.tree.rules import BranchingRule, Heuristic, TreeNode
    from decomp.solvers import Solver

__version__ = "0.1.0"

__all__ = [
    "Box",
    "BranchingRule",
    "Bundle",
    "CostProportionalRho",
    "Cut",
    "CutFamily",
    "DecompError",
    "DualDecomposition",
    "Estimate",
    "Evaluation",
    "Extensive",
    "ExtensiveForm",
    "HedgingIteration",
    "Heuristic",
    "InputError",
    "Iteration",
    "LShaped",
    "LinearModel",
    "LinearProblem",
    "Magnitudes",
    "MasterPoint",
    "Method",
    "ModelFormat",
    "Outcome",
    "PricedSolution",
    "Problem",
    "ProgressiveHedging",
    "Refinement",
    "Result",
    "RhoRule",
    "SaaResult",
    "Sampling",
    "ScenarioPoint",
    "Session",
    "Solver",
    "Split",
    "Subproblem",
    "TreeNode",
    "evaluate",
    "load",
    "saa",
    "setting",
    "solve",
]

_HOMES = {
    "solvers": ("Solver",),
    "core.magnitudes": ("Magnitudes",),
    "methods.hedging.rho": (
        "CostProportionalRho",
        "HedgingIteration",
        "RhoRule",
    ),
    "methods.tree.rules": (
        "BranchingRule",
        "Heuristic",
        "TreeNode",
    ),
    "methods.cuts.family": (
        "CutFamily",
        "MasterPoint",
        "ScenarioPoint",
    ),
    "methods.bundles": (
        "Bundle",
        "PricedSolution",
    ),
    "methods.session": ("Session",),
    "methods.interface": (
        "Method",
        "setting",
    ),
    "api": ("evaluate", "load", "saa", "solve"),
    "core.errors": ("DecompError", "InputError"),
    "linear.problem": ("LinearProblem",),
    "core.linear_model": ("LinearModel",),
    "methods.settings": ("DualDecomposition", "Extensive", "LShaped", "ProgressiveHedging"),
    "core.problem": (
        "ExtensiveForm",
        "Outcome",
        "Box",
        "Cut",
        "Problem",
        "Refinement",
        "Split",
        "Subproblem",
    ),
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
