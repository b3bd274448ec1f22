"""Checks the period labels of a stoch file against the time file."""

import re
from collections.abc import Sequence

from decomp.core.errors import suggestion
from decomp.models.smps.core import Core
from decomp.models.smps.lines import Line, Notes, as_number
from decomp.models.smps.periods import Periods


class PeriodLabels:
    """Only the second period can be random, so any one label will do for it."""

    def __init__(self, core: Core, periods: Periods, notes: Notes) -> None:
        self._rows, self._names, self._notes = core.rows, periods.names, notes
        self._second = list(periods.names.positions)[1]
        self._used: str | None = None

    def check(self, line: Line, words: Sequence[str]) -> None:
        """Check the label of an INDEP or BL line."""
        if words and self._period(line, words, may_differ=False) == 0:
            cause = f"{_label(words)!r} is the first period; taken for {self._second!r}"
            self._notes.add(line, "first period", cause)

    def check_scenario(self, line: Line, is_first: bool) -> None:
        """Check what follows the probability of an SC line."""
        words = line.fields[4:]
        if self._ends_in_bound(words):
            cause = f"the number after the period, {words[-1][:40]}, is ignored"
            self._notes.add(line, "scenario bound", cause)
            words = words[:-1]
        if words:
            # By custom the first scenario may start in the first period.
            self._period(line, words, may_differ=is_first)

    def _ends_in_bound(self, words: Sequence[str]) -> bool:
        """SCIP adds a bound on the scenario's cost, while a label may end as in `Stage 2`."""
        if len(words) < 2 or as_number(words[-1]) is None or self._is_known(words):
            return False
        if self._is_known(words[:-1]) or as_number(words[-2]) is not None:
            return True
        return not re.fullmatch("0?[1-9]", words[-1])

    def _is_known(self, words: Sequence[str]) -> bool:
        return self._names.get(_label(words)) is not None

    def _period(self, line: Line, words: Sequence[str], may_differ: bool) -> int:
        label = _label(words)
        period = self._names.get(label)
        if period == 0:
            return 0
        if period is None:
            if self._is_misplaced_data(words):
                hint = suggestion(label, self._names.positions)
                raise line.error(f"unknown period {label[:40]!r}{hint}")
            cause = f"the time file has no period {label[:40]!r}; taken for {self._second!r}"
            self._notes.add(line, "unknown period", cause)
        if not may_differ:
            self._used = self._used or label
            if self._used.casefold() != label.casefold():
                raise line.error(
                    f"period {label[:40]!r} follows {self._used[:40]!r}, but the time file has "
                    f"one period after the first, {self._second!r}"
                )
        return 1

    def _is_misplaced_data(self, words: Sequence[str]) -> bool:
        """Whether an unknown label is more likely a stray number, name or second entry."""
        if as_number(words[0]) is not None:
            return not re.fullmatch("0?[12]", _label(words))
        if self._rows.get(words[0]) is not None:
            return True
        cuts = range(1, len(words))
        if any(self._is_known(words[:cut]) for cut in cuts):
            return True
        # A period called 2 is no reason to refuse the label `Stage 2`.
        return as_number(words[-1]) is None and any(self._is_known(words[cut:]) for cut in cuts)


def _label(words: Sequence[str]) -> str:
    return " ".join(" ".join(words).split())
