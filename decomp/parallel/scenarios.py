"""Spreads scenarios over ranks and lets the root call all of them at once."""

import heapq
import re
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np

from decomp.core.deadlines import CutShort, allowance, overtime, request_stop, stop_requested
from decomp.core.errors import DecompError, SolverError
from decomp.core.linear_model import Floats
from decomp.parallel.team import Team
from decomp.solvers.interface import SolverFailure

W = TypeVar("W")
T = TypeVar("T")

Folder: TypeAlias = Callable[[Sequence[int], list[Any]], tuple[Floats, list[Any]]]
"""Turns some scenarios' answers into an array to be summed over ranks, and a list to be joined."""

_NOTHING = np.empty(0)


def assign(efforts: Sequence[float], ranks: int) -> list[int]:
    """Return each scenario's rank: longest first, each to the least loaded rank."""
    # The root also runs the master, so it loses ties.
    loads = [(0.0, -rank) for rank in range(ranks)]
    heapq.heapify(loads)
    owners = [0] * len(efforts)
    for index in sorted(range(len(efforts)), key=lambda index: -efforts[index]):
        load, negated_rank = loads[0]
        heapq.heapreplace(loads, (load + efforts[index], negated_rank))
        owners[index] = -negated_rank
    return owners


def share(efforts: Sequence[float], team: Team) -> list[int]:
    """Return this rank's scenarios."""
    return [index for index, rank in enumerate(assign(efforts, team.size)) if rank == team.rank]


@contextmanager
def blame(label: str) -> Iterator[None]:
    """Name the scenario in an error, and keep the model that a solver failed on."""
    try:
        yield
    except SolverFailure as failure:
        path = Path(f"failed-{re.sub('[^0-9A-Za-z]+', '-', label)}-{time.time_ns()}.mps")
        path = path.absolute()
        try:
            failure.model.write(path)
        except SolverError as error:
            raise SolverError(f"{label}: {failure}; {error}") from None
        raise SolverError(f"{label}: {failure}; its model is in {path}") from None
    except DecompError as error:
        raise type(error)(f"{label}: {error}") from None


class ScenarioPool(Generic[W]):
    """One worker object per scenario, built on first use and kept on its own rank.

    Answers come back in scenario order, so nothing computed from them depends on the number of
    ranks.
    """

    def __init__(
        self,
        team: Team,
        efforts: Sequence[float],
        build: Callable[[int], W],
        noun: str = "scenario",
    ) -> None:
        self.seconds = [0.0] * len(efforts)
        self._team = team
        self._mine = share(efforts, team)
        self._spent = dict.fromkeys(self._mine, 0.0)
        self._build = build
        self._noun = noun
        self._workers: dict[int, W] = {}

    def lead(self, action: Callable[[], T]) -> T:
        """Run ``action`` on the root while the other ranks serve it; all return its result."""
        team = self._team
        result: Any = None
        if team.is_root:
            with team.stopwatch.phase("master"):
                result = action()
            team.broadcast(None)
        else:
            while (order := team.broadcast(None)) is not None:
                self._obey(*order)
        for index, seconds in (pair for part in team.gather(self._spent) for pair in part.items()):
            self.seconds[index] = seconds
        shared: T = team.broadcast(result)
        return shared

    def map(self, function: Callable[..., T], *arguments: Any, urgent: bool = False) -> list[T]:
        """On the root, return ``function(worker, *arguments)`` for every scenario.

        Raises ``CutShort`` when the time is up, which for an ``urgent`` call includes overtime.
        """
        answers = dict(self._command(None, function, arguments, urgent)[1])
        return [answers[index] for index in range(len(answers))]

    def fold(
        self, folder: Folder, function: Callable[..., Any], *arguments: Any
    ) -> tuple[Floats, list[Any]]:
        """Like ``map``, but each rank folds its answers, which spares the root."""
        return self._command(folder, function, arguments, False)

    def _command(self, *order: Any) -> tuple[Floats, list[Any]]:
        total, replies = self._obey(*self._team.broadcast(order))
        if any(signalled for _, _, signalled in replies):
            request_stop()
        if not all(is_complete for _, is_complete, _ in replies):
            raise CutShort
        return total, [item for items, _, _ in replies for item in items]

    def _obey(
        self,
        folder: Folder | None,
        function: Callable[..., Any],
        arguments: tuple[Any, ...],
        urgent: bool,
    ) -> tuple[Floats, list[tuple[list[Any], bool, bool]]]:
        with self._team.stopwatch.phase("compute"), overtime() if urgent else nullcontext():
            answers = self._answer(function, arguments)
            done = self._mine[: len(answers)]
            total, items = (
                folder(done, answers)
                if folder
                else (_NOTHING, list(zip(done, answers, strict=True)))
            )
        replies = self._team.gather((items, len(done) == len(self._mine), stop_requested()))
        return self._team.total(total) if folder else total, replies

    def _answer(self, function: Callable[..., T], arguments: tuple[Any, ...]) -> list[T]:
        answers = []
        now = time.perf_counter()
        for index in self._mine:
            try:
                allowance()
                answers.append(function(self._worker(index), *arguments))
            except CutShort:
                break
            except DecompError:
                with blame(f"{self._noun} {index + 1}"):
                    raise
            before, now = now, time.perf_counter()
            self._spent[index] += now - before
        return answers

    def _worker(self, index: int) -> W:
        if index not in self._workers:
            with self._team.stopwatch.phase("build"):
                self._workers[index] = self._build(index)
        return self._workers[index]
