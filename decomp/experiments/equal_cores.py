"""Gives a one-rank method the cores of a decomposition's ranks, or says that it cannot."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import fields, replace
from typing import Any

from decomp.methods.interface import Method
from decomp.methods.options import Options
from decomp.parallel.cores import group_cores, running_on
from decomp.parallel.tasks import TaskRunner

logger = logging.getLogger("decomp")


def has_threads(kind: type[Method]) -> bool:
    """Whether the method runs on one rank, and its setting ``threads`` says on how many cores."""
    return not kind.is_iterative and any(item.name == "threads" for item in fields(kind))


class EqualCores:
    """Collective over the runner's ranks.

    Attributes
    ----------
    options
        Each method's, with no more solver threads than cores unless the user chose the number.
    cores_of, cores
        The cores that each method really has; and their common number, or else the ranks'.
    """

    def __init__(self, methods: Mapping[str, Options], runner: TaskRunner) -> None:
        self._found = found = group_cores(runner.team, runner.group.size)
        self._is_root = runner.group.is_root
        self.cores, self._runner = found.of_ranks, runner
        self.options, self.cores_of = dict(methods), dict.fromkeys(methods, found.of_ranks)
        for name, options in methods.items():
            method: Any = options.method
            if has_threads(type(method)):
                if method.threads == runner.group.size:
                    method = replace(method, threads=min(found.of_ranks, found.of_root))
                self.options[name] = replace(options, method=method)
                self.cores_of[name] = min(method.threads or 1, found.of_root)
            elif not method.is_iterative:
                self.cores_of[name] = 1
        self._settle()

    def account_for(self, ranks: Mapping[str, Sequence[int]]) -> None:
        """Take in the ranks that each solve had, which differ if a series resumed on others."""
        is_first = True
        for name, counts in ranks.items():
            earlier = [count for count in counts if count != self._runner.group.size]
            # A later method that ran partly here must not pass for the equal of one that did not.
            if earlier and (is_first or len(earlier) == len(counts)):
                is_first = False
                if self.options[name].method.is_iterative:
                    self.cores_of[name] = earlier[0]
        if not is_first:
            self._settle()

    def _settle(self) -> None:
        if len(set(self.cores_of.values())) == 1:
            self.cores = max(self.cores_of.values())
        elif self._runner.team.is_root:
            counts = ", ".join(f"{name} {count}" for name, count in self.cores_of.items())
            logger.warning(
                "warning: the methods' cores differ (%s), so times do not compare", counts
            )

    def lent_to(self, name: str) -> AbstractContextManager[None]:
        is_borrower = self._is_root and has_threads(type(self.options[name].method))
        return running_on(self._found.root_cpus) if is_borrower else nullcontext()
