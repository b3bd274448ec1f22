"""Hands tasks to groups of ranks as they fall idle: a search's subtrees, or a series' solves."""

import json
import pickle
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import nullcontext
from contextvars import copy_context
from functools import partial
from queue import SimpleQueue
from typing import Any, Generic, Literal, NamedTuple, Protocol, TypeAlias, TypeVar

from decomp.core.deadlines import request_stop, stop_requested
from decomp.core.errors import InputError, Interrupted
from decomp.parallel.launcher import allows_threads
from decomp.parallel.recording import Event, Message, Recorder, Search, Step, TaskRun
from decomp.parallel.scenarios import blame
from decomp.parallel.scheduling import Roster
from decomp.parallel.team import Team, wait_until
from decomp.parallel.termination import graceful_stop

T = TypeVar("T")

Performer: TypeAlias = Callable[[Any, Team, Callable[[], bool]], Any]
"""Runs on every rank of a group. Only its root gets the task, and may ask if that is cancelled."""

Task: TypeAlias = Callable[[Team], Any]
"""Runs on every rank of a group. Returns JSON data, or None if a signal cut it short."""

POLL_SECONDS = 0.002
_ORDER, _CANCEL, _OUTCOME, _CLOSE = range(11, 15)


class _Order(NamedTuple):
    number: int
    group: list[int]
    task: bytes


class _Finished(NamedTuple):
    number: int
    outcome: bytes
    run: TaskRun | None


class TaskQueue(Generic[T]):
    """Runs tasks on groups of ranks as they fall idle.

    A task is a function of its own data. So to a search that only ever takes the oldest, neither
    the number of ranks nor their speed makes a difference.

    ``run`` is collective. All other members are for the root's ``search``.
    """

    def __init__(self, team: Team, perform: Performer, widest: int) -> None:
        """``widest`` is the most ranks that one task can use."""
        self._team, self._perform, self._roster = team, perform, Roster(team.size, widest)
        self._tasks: dict[int, T] = {}
        self._groups: dict[int, list[int]] = {}
        self._finished: dict[int, _Finished] = {}
        self._submitted, self._cancelled, self._notices = 0, set[int](), Counter[int]()
        self._own_orders, self._own_outcomes = (
            SimpleQueue[_Order | None](),
            SimpleQueue[_Finished](),
        )
        self._has_thread = team.size > 1 and allows_threads()
        self._record, self._clock = Search(widest), Recorder()

    def __len__(self) -> int:
        return len(self._tasks)

    def __iter__(self) -> Iterator[T]:
        return iter(self._tasks.values())

    def run(self, search: Callable[[], None] | None) -> None:
        """Call ``search`` on the root, and work on its tasks on all ranks until it returns."""
        team, endings = self._team, list[BaseException]()

        def direct() -> None:
            try:
                assert search is not None
                search()
            except Exception as ending:
                endings.append(ending)
            with team.abort_on_error():
                self._close()

        with team.recorder.step() if team.recorder else nullcontext(list[Step]()) as steps:
            steps.append(self._record)
            with team.abort_on_error():
                if not team.is_root:
                    self._serve()
                elif self._has_thread:
                    self._work_beside(direct)
                else:
                    direct()
        if endings:
            raise endings[0]

    def submit(self, task: T) -> None:
        """It is pickled when it starts, so nothing in it may change from now on."""
        self._note("submit", self._submitted)
        self._tasks[self._submitted] = task
        self._roster.add(self._submitted)
        self._submitted += 1

    def take(self) -> tuple[T, Any]:
        """Wait for the oldest task, and return it with its outcome."""
        number = next(iter(self._tasks))
        self._note("take", number)
        while True:
            self._collect()
            if number in self._finished:
                self._start_waiting(more_may_come=True)
                return self._hand_back(number)
            self._start_or_pause()

    def take_any(self) -> tuple[T, Any]:
        """Like ``take``, for whichever task ends first. That depends on the ranks."""
        self._collect()
        while not self._finished:
            self._start_or_pause()
            self._collect()
        number = next(iter(self._finished))
        self._note("take", number)
        return self._hand_back(number)

    def drop(self, is_needless: Callable[[T], bool]) -> list[T]:
        """Give up some tasks, whether or not they have run, and return them."""
        numbers = [number for number, task in self._tasks.items() if is_needless(task)]
        for number in numbers:
            self._note("drop", number)
            self._cancel(number)
            self._finished.pop(number, None)
        return [self._tasks.pop(number) for number in numbers]

    def cut_short(self) -> list[tuple[T, Any]]:
        """End all tasks, and return those that had started with what they had found."""
        self._end_all()
        numbers = sorted(self._finished)
        for number in numbers:
            self._note("take", number)
        return [self._hand_back(number) for number in numbers]

    # The root's side

    def _work_beside(self, direct: Callable[[], None]) -> None:
        """Tasks keep the main thread, which hears the signals and which users' oracles expect."""
        director = threading.Thread(target=copy_context().run, args=(direct,), daemon=True)
        director.start()
        while True:
            with self._team.stopwatch.phase("wait"):
                if (order := self._own_orders.get()) is None:
                    return director.join()
            self._carry_out(order)

    def _start_or_pause(self) -> None:
        if not self._start_waiting(more_may_come=False):
            time.sleep(POLL_SECONDS)

    def _start_waiting(self, more_may_come: bool) -> bool:
        starts = list(self._roster.starts(more_may_come))
        for number, group in starts:
            self._start(number, group)
        return bool(starts)

    def _start(self, number: int, group: list[int]) -> None:
        task = pickle.dumps(self._tasks[number], pickle.HIGHEST_PROTOCOL)
        for rank in group:
            order = _Order(number, group, task if rank == group[0] else b"")
            if rank:
                self._team.send(order, rank, _ORDER)
            elif self._has_thread:
                self._own_orders.put(order)
            else:
                with self._team.abort_on_error():
                    self._carry_out(order)
        # Only now, so that a task that raised is not waited for.
        self._groups[number] = group

    def _collect(self) -> None:
        arrived, communicator = [], self._team.communicator
        while not self._own_outcomes.empty():
            arrived.append(self._own_outcomes.get())
        while self._team.size > 1 and _has_arrived(communicator, _OUTCOME):
            arrived.append(self._team.receive(_OUTCOME))
        for finished in arrived:
            self._roster.release(self._groups.pop(finished.number))
            if finished.number in self._tasks:
                self._finished[finished.number] = finished

    def _hand_back(self, number: int) -> tuple[T, Any]:
        finished = self._finished.pop(number)
        if finished.run:
            self._record.runs[number] = finished.run
        self._clock.lap()
        return self._tasks.pop(number), pickle.loads(finished.outcome)

    def _cancel(self, number: int) -> None:
        self._roster.withdraw(number)
        if number in self._groups and number not in self._cancelled:
            self._cancelled.add(number)
            if leader := self._groups[number][0]:
                self._team.communicator.send(number, leader, _CANCEL)
                self._notices[leader] += 1

    def _end_all(self) -> None:
        for number in self._tasks:
            self._cancel(number)
        self._collect()
        while self._groups:
            time.sleep(POLL_SECONDS)
            self._collect()

    def _close(self) -> None:
        self.drop(lambda task: True)
        self._end_all()
        for rank in range(1, self._team.size):
            self._team.communicator.send(self._notices[rank], rank, _CLOSE)
        self._own_orders.put(None)

    def _note(self, action: Literal["submit", "take", "drop"], number: int) -> None:
        if self._team.recorder:
            self._record.events.append(Event(action, number, self._clock.lap()))

    # Every rank's side

    def _serve(self) -> None:
        communicator = self._team.communicator
        while True:
            with self._team.stopwatch.phase("wait"):
                wait_until(lambda: any(communicator.Iprobe(0, tag) for tag in (_ORDER, _CLOSE)))
            if not communicator.Iprobe(0, _ORDER):
                break
            with self._team.stopwatch.phase("communication"):
                order = self._team.receive(_ORDER, 0)
            self._carry_out(order)
        # A notice that came too late must not be left for the next search.
        for _ in range(communicator.recv(source=0, tag=_CLOSE) - len(self._cancelled)):
            communicator.recv(source=0, tag=_CANCEL)

    def _carry_out(self, order: _Order) -> None:
        team, run = self._team, None
        with team.stopwatch.phase("communication"), team.group(order.group) as group:
            task = pickle.loads(order.task) if group.is_root else None
            sent = Message.of(task) if team.recorder else Message()
            group.recorder = Recorder() if team.recorder else None
            with team.stopwatch.phase("master"):
                outcome = self._perform(task, group, lambda: self._is_cancelled(order.number))
            if not group.is_root:
                return
            if group.recorder:
                run = TaskRun(group.recorder.finish(), sent, Message.of(outcome))
            finished = _Finished(order.number, pickle.dumps(outcome, pickle.HIGHEST_PROTOCOL), run)
            if team.is_root:
                self._own_outcomes.put(finished)
            else:
                team.send(finished, 0, _OUTCOME)

    def _is_cancelled(self, number: int) -> bool:
        communicator = self._team.communicator
        while not self._team.is_root and _has_arrived(communicator, _CANCEL):
            self._cancelled.add(communicator.recv(source=0, tag=_CANCEL))
        return number in self._cancelled


def _has_arrived(communicator: Any, tag: int) -> bool:
    # The first probe may do no more than move a message along.
    return bool(communicator.Iprobe(tag=tag) or communicator.Iprobe(tag=tag))


class TaskStore(Protocol):
    def get(self, key: str) -> Any: ...

    def put(self, key: str, value: Any) -> None: ...


class Progress:
    """Hears on the root of the work ahead and done, in rough seconds. This one says nothing."""

    def expect(self, work: float) -> None:
        return None

    def advance(self, work: float, label: str) -> None:
        return None

    def clear(self) -> None:
        return None


class TaskRunner:
    """Runs a series of named tasks through a queue, and keeps each as soon as it ends.

    It is collective over ``team``, which is split into groups of ``group_size`` consecutive ranks.
    Only the first of each is in the queue, and it tells the others which task to join.
    """

    def __init__(
        self,
        team: Team,
        group_size: int = 1,
        task_store: TaskStore | None = None,
        progress: Progress | None = None,
    ) -> None:
        if group_size < 1 or team.size % group_size:
            raise InputError(f"{team.size} ranks cannot be split into groups of {group_size}")
        self.team, self.task_store, self.progress = team, task_store, progress or Progress()
        if group_size == team.size:
            self.group, self._leaders = team, Team()
        elif group_size == 1:
            self.group, self._leaders = Team(), team
        else:
            self.group = team.split(team.rank // group_size)
            self._leaders = team.split(int(self.group.is_root))
        self.group.stopwatch = self._leaders.stopwatch = team.stopwatch

    def run(self, tasks: Mapping[str, Task], work: float = 1.0) -> list[Any]:
        """Return every task's value on every rank. ``work`` is their total for the progress."""
        team, work_each = self.team, work / max(len(tasks), 1)
        values: dict[str, Any] = {}
        team.on_root(lambda: self._recall(list(tasks), values, work_each))
        with graceful_stop(), team.abort_on_error():
            if self.group.is_root:
                queue = TaskQueue[str](self._leaders, lambda key, *_: self._lead(key, tasks), 1)
                waiting = deque(key for key in tasks if key not in values)
                queue.run(partial(self._direct, queue, waiting, values, work_each))
                self.group.broadcast(None)
            else:
                while (key := self.group.broadcast(None)) is not None:
                    self._perform(key, tasks[key])
        values = team.broadcast(values)
        if len(values) < len(tasks):
            raise Interrupted("stopped by a signal")
        return [values[key] for key in tasks]

    def _recall(self, keys: list[str], values: dict[str, Any], work: float) -> None:
        for key in keys:
            if self.task_store and (value := self.task_store.get(key)) is not None:
                values[key] = value
                self.progress.expect(-work)

    def _direct(
        self, queue: TaskQueue[str], waiting: deque[str], values: dict[str, Any], work: float
    ) -> None:
        # If the store fails, the job must end now, and not after the tasks under way.
        with self.team.abort_on_error():
            while True:
                # One task a group, so that after a signal none is left to start.
                while waiting and len(queue) < self._leaders.size and not stop_requested():
                    queue.submit(waiting.popleft())
                if not queue:
                    return
                key, value = queue.take_any()
                if value is None:
                    request_stop()
                else:
                    if self.task_store:
                        self.task_store.put(key, value)
                    values[key] = value
                    self.progress.advance(work, key)

    def _lead(self, key: str, tasks: Mapping[str, Task]) -> Any:
        self.group.broadcast(key)
        value = self._perform(key, tasks[key])
        # A solve that a signal has hurried may be proven, and yet differ from an unbroken one.
        return None if stop_requested() else value

    def _perform(self, key: str, task: Task) -> Any:
        with blame(key), self.team.stopwatch.phase("compute"):
            # As JSON, a fresh value is indistinguishable from one that was read back.
            return json.loads(json.dumps(task(self.group)))
