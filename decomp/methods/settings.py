"""The built-in methods' settings. Their code loads only when they run."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar

from decomp.core.arguments import is_number, require_choice, require_count, require_number
from decomp.core.errors import InputError
from decomp.methods.interface import Method, setting

if TYPE_CHECKING:
    from decomp.methods.session import Session

STABILISATIONS = ("auto", "trust-region", "none")


@dataclass(frozen=True)
class LShaped(Method):
    """The exact L-shaped method.

    Attributes
    ----------
    cut_groups
        Value variables in the master: 1 is single-cut, the number of scenarios or more is
        multi-cut. By default it follows the problem's size.
    stabilisation
        How the root's cutting points are steadied: "trust-region" or "none". "auto" takes a
        trust region if the first stage is continuous.
    cut_families
        Each is a ``CutFamily``, the name of a registered one, or a callable ``(x, box) -> cuts``
        that gives cuts on the expected recourse cost at each master solution.
    diving, reduced_cost_fixing
        Whether to use these devices.
    early_split_quorum
        The share of the scenarios' votes with which an added coordinate is split before a
        fractional column.
    root_tail, node_tail
        The root, and any other node, is branched on once a round of cuts closes less than this
        share of its gap.
    """

    name: ClassVar[str] = "lshaped"
    _always_stored = ("cut_groups", "stabilisation")

    cut_groups: int | None = None
    stabilisation: str = setting("auto", "how the root is steadied", choices=STABILISATIONS)
    cut_families: Sequence[Any] = setting((), "registered cut families to add")
    diving: bool = setting(True, "round fractional points in search of plans")
    reduced_cost_fixing: bool = setting(True, "fix integer columns by their reduced costs")
    early_split_quorum: float = setting(0.15, "share of votes that splits a coordinate early")
    root_tail: float = setting(0.05, "branch at the root once cuts close less of its gap")
    node_tail: float = setting(0.3, "the same at other nodes")

    def __post_init__(self) -> None:
        require_count("cut_groups", self.cut_groups)
        require_choice("stabilisation", self.stabilisation, STABILISATIONS)
        require_number("early_split_quorum", self.early_split_quorum)
        for name in ("root_tail", "node_tail"):
            require_number(name, getattr(self, name), most=1)

    def prepare(self) -> None:
        import_module("decomp.methods.lshaped")

    def run(self, session: "Session") -> str:
        from decomp.methods import lshaped

        return lshaped.solve(session, self)


@dataclass(frozen=True)
class Extensive(Method):
    """All scenarios in one MILP.

    Attributes
    ----------
    formulation, reductions
        Which of the model's extensive forms to build, and with which of its reductions. None is
        the model's default.
    threads
        Solver threads.
    """

    name: ClassVar[str] = "extensive"
    is_iterative = False
    _always_stored = ("formulation", "reductions", "threads")

    formulation: str | None = setting(None, "which of the model's forms to build")
    reductions: Sequence[str] | None = setting(None, "that form's reductions, or none")
    threads: int = setting(1, "solver threads; in compare, the cores of a solve")

    def __post_init__(self) -> None:
        require_count("threads", self.threads)

    def prepare(self) -> None:
        import_module("decomp.methods.extensive")

    def run(self, session: "Session") -> str:
        from decomp.methods import extensive

        return extensive.solve(session, self)


@dataclass(frozen=True)
class ProgressiveHedging(Method):
    """Progressive hedging with a Frank-Wolfe Lagrangian bound.

    Attributes
    ----------
    rho
        A factor on the cost-scaled penalty.
    bundle_size
        Scenarios solved together as one subproblem.
    polish
        Whether to re-optimise the continuous part of good plans with their integers fixed.
    """

    name: ClassVar[str] = "ph"
    _always_stored = ("rho", "bundle_size", "polish")

    rho: float = setting(1.0, "a factor on the cost-scaled penalty")
    bundle_size: int = setting(1, "scenarios solved together")
    polish: bool = setting(True, "optimise the continuous part of good plans")

    def __post_init__(self) -> None:
        require_count("bundle_size", self.bundle_size)
        if not (is_number(self.rho) and self.rho > 0):
            raise InputError(f"rho must be a positive number, not {self.rho!r}")

    def prepare(self) -> None:
        import_module("decomp.methods.hedging.method")

    def run(self, session: "Session") -> str:
        from decomp.methods.hedging import method

        return method.solve(session, self)
