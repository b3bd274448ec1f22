"""Decides which ranks take which task. A real run and its replay both ask here."""

from collections import deque
from collections.abc import Iterator, Sequence


class Roster:
    """Tasks start in order. Ranks to spare join them, up to groups of ``widest``."""

    def __init__(self, ranks: int, widest: int) -> None:
        self._ranks, self._widest = ranks, widest
        self._idle, self._waiting = list(range(ranks)), deque[int]()

    def add(self, task: int) -> None:
        self._waiting.append(task)

    def withdraw(self, task: int) -> None:
        if task in self._waiting:
            self._waiting.remove(task)

    def release(self, group: Sequence[int]) -> None:
        self._idle = sorted([*self._idle, *group])

    def starts(self, more_may_come: bool) -> Iterator[tuple[int, list[int]]]:
        """Yield tasks with their groups, whose first rank leads. The root is chosen last."""
        # A lone rank gains nothing by starting early, and the task may yet be dropped.
        if more_may_come and (self._ranks == 1 or len(self._waiting) < len(self._idle)):
            return
        while self._waiting and self._idle:
            size = min(max(len(self._idle) // len(self._waiting), 1), self._widest)
            yield self._waiting.popleft(), [self._idle.pop() for _ in range(size)]
