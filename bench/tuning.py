"""Tunes a rival: of a few settings, it keeps the one that does best on separate instances."""

from collections.abc import Callable, Sequence
from statistics import fmean
from typing import NamedTuple

from bench.lab import Solve
from bench.ratios import open_gap, shifted_seconds
from decomp.core.table import Table

# Each solver's defaults, and the changes that are most often advised for a slow MILP.
SOLVER_SETTINGS = {
    "highs": ("", "mip_heuristic_effort=0.3", "mip_lp_solver=ipm"),
    "scip": ("", "separating/maxroundsroot=5", "presolving/maxrestarts=0"),
    "gurobi": ("", "MIPFocus=1", "MIPFocus=2"),
}
# A setting that wins by noise on small instances can be far slower on large ones.
_DEFAULTS_FAVOUR = 0.9


class _Score(NamedTuple):
    unproven: int
    gap: float
    seconds: float

    def beats(self, defaults: "_Score") -> bool:
        """It proves more, or saves a tenth of the gap, or of the time at no larger a gap."""
        if self.unproven != defaults.unproven:
            return self.unproven < defaults.unproven
        is_quicker = self.gap <= defaults.gap and self.seconds < _DEFAULTS_FAVOUR * defaults.seconds
        return is_quicker or self.gap < _DEFAULTS_FAVOUR * defaults.gap


class Tuning:
    """The best setting proves the most, then leaves the least gap, then takes the least time.

    The defaults stay unless a setting clearly beats them.
    """

    def __init__(self, limit: float) -> None:
        self.limit, self._rows = limit, list[list[object]]()

    def best(
        self, rival: str, settings: Sequence[str], trial: Callable[[str], Sequence[Solve]]
    ) -> str:
        scores = {setting: self._score(trial(setting)) for setting in settings}
        contenders = [own for own in settings if "" not in scores or scores[own].beats(scores[""])]
        chosen = min(contenders, key=scores.__getitem__, default="")
        for setting, score in scores.items():
            self._rows.append([rival, setting or "defaults", *score, "yes" * (setting == chosen)])
        return chosen

    def table(self) -> Table:
        numbers = "unproven", ("mean gap", ".2%"), ("seconds", ".1f")
        note = f"On other instances than those compared, with a limit of {self.limit:g} s."
        return Table("Tuning the rivals", ["rival", "setting", *numbers, "kept"], self._rows, note)

    def _score(self, solves: Sequence[Solve]) -> _Score:
        unproven = sum(solve["status"] != "optimal" for solve in solves)
        return _Score(unproven, fmean(map(open_gap, solves)), shifted_seconds(solves, self.limit))
