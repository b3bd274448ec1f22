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

Reducer: TypeAlias = Callable[[Sequence[int], list[Any]], tuple[Floats, list[Any]]]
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
        owners: Sequence[int],
        build: Callable[[int], W],
        noun: str = "scenario",
        build_batch: Callable[[Sequence[int]], Any] | None = None,
    ) -> None:
        """``owners`` has each scenario's rank.

        ``build_batch`` may return an object that answers for all of a rank's scenarios at once,
        to those calls for which it has a method of the function's name.
        """
        self.batch: Any = None
        self._build_batch, self._batch_seconds = build_batch, 0.0
        self.seconds = [0.0] * len(owners)
        self._team, self._number, self._is_in_round = team, 0, False
        self._mine = [index for index, rank in enumerate(owners) if rank == team.rank]
        self._spent = dict.fromkeys(self._mine, 0.0)
        self._build = build
        self._noun = noun
        self._workers: dict[int, W] = {}

    def map(self, function: Callable[..., T], *arguments: Any, urgent: bool = False) -> list[T]:
        """On the root, return ``function(worker, *arguments)`` for every scenario.

        Raises ``CutShort`` when the time is up, which for an ``urgent`` call includes overtime.
        """
        answers = dict(self._dispatch(None, function, arguments, urgent)[1])
        return [answers[index] for index in range(len(answers))]

    def reduce(
        self, reducer: Reducer, function: Callable[..., Any], *arguments: Any
    ) -> tuple[Floats, list[Any]]:
        """Like ``map``, but each rank reduces its answers, which spares the root."""
        return self._dispatch(reducer, function, arguments, False)

    def _dispatch(self, *order: Any) -> tuple[Floats, list[Any]]:
        self._is_in_round = True
        self._team.broadcast((self._number, *order))
        total, replies = self._execute(*order)
        self._is_in_round = False
        if any(signalled for _, _, signalled in replies):
            request_stop()
        if not all(is_complete for _, is_complete, _ in replies):
            raise CutShort
        return total, [item for items, _, _ in replies for item in items]

    def _execute(
        self,
        reducer: Reducer | None,
        function: Callable[..., Any],
        arguments: tuple[Any, ...],
        urgent: bool,
    ) -> tuple[Floats, list[tuple[list[Any], bool, bool]]]:
        with self._team.stopwatch.phase("compute"), overtime() if urgent else nullcontext():
            answers = self._answer(function, arguments)
            done = self._mine[: len(answers)]
            total, items = (
                reducer(done, answers)
                if reducer
                else (_NOTHING, list(zip(done, answers, strict=True)))
            )
        replies = self._team.gather((items, len(done) == len(self._mine), stop_requested()))
        return self._team.total(total) if reducer else total, replies

    def _answer(self, function: Callable[..., T], arguments: tuple[Any, ...]) -> list[T]:
        try:
            if (together := self._answer_together(function, arguments)) is not None:
                return together
        except CutShort:
            return []
        answers = []
        now = time.perf_counter()
        for index in self._mine:
            try:
                allowance()
                answers.append(function(self.worker(index), *arguments))
            except CutShort:
                break
            except DecompError:
                with blame(f"{self._noun} {index + 1}"):
                    raise
            before, now = now, time.perf_counter()
            self._spent[index] += now - before
        return answers

    def _answer_together(
        self, function: Callable[..., Any], arguments: tuple[Any, ...]
    ) -> list[Any] | None:
        if self._build_batch and self._mine:
            with self._team.stopwatch.phase("build"):
                self.batch, self._build_batch = self._build_batch(self._mine), None
        if (method := self.batch and getattr(self.batch, function.__name__, None)) is None:
            return None
        began = time.perf_counter()
        allowance()
        answers: list[Any] = method(*arguments)
        self._batch_seconds += time.perf_counter() - began
        return answers

    def _own_seconds(self) -> dict[int, float]:
        shared = self._batch_seconds / max(len(self._mine), 1)
        return {index: seconds + shared for index, seconds in self._spent.items()}

    def built(self) -> list[W]:
        """Return the workers that this rank has needed."""
        return list(self._workers.values())

    def worker(self, index: int) -> W:
        """Return one of this rank's workers."""
        if index not in self._workers:
            with self._team.stopwatch.phase("build"):
                self._workers[index] = self._build(index)
        return self._workers[index]


def lead(pools: Sequence[ScenarioPool[Any]], action: Callable[[], T]) -> T:
    """Run ``action`` on the root while the other ranks serve the pools; all return its result."""
    team = pools[0]._team
    outcome: Any = None
    for number, pool in enumerate(pools):
        pool._number = number
    with team.abort_on_error():
        if team.is_root:
            try:
                with team.stopwatch.phase("master"):
                    outcome = action()
            except DecompError as error:
                # Between rounds the other ranks are listening, so all can leave in good order.
                if any(pool._is_in_round for pool in pools):
                    raise
                outcome = error
            team.broadcast(None)
        else:
            while (order := team.broadcast(None)) is not None:
                pools[order[0]]._execute(*order[1:])
        for part in team.gather([pool._own_seconds() for pool in pools]):
            for pool, spent in zip(pools, part, strict=True):
                for index, seconds in spent.items():
                    pool.seconds[index] = seconds
        shared: T = team.broadcast(outcome)
    if isinstance(shared, DecompError):
        raise shared
    return shared
