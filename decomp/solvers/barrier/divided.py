"""The normal equations of a tall program, reduced to its leading columns by parts.

The parts depend on the program alone and are added in order, so any ranks may hold them.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, Protocol

import numpy as np
from scipy import linalg

from decomp.core.linear_model import Floats
from decomp.solvers.barrier import MOST_PARTS
from decomp.solvers.barrier.part import Members, Part
from decomp.solvers.barrier.program import (
    ChoiceProgram,
    Correction,
    Direction,
    InteriorPoint,
    Iterate,
    by_column,
    cholesky,
)

_LEAST_HEIGHT, _ROWS_A_PART = 700, 500


class Sharing(Protocol):
    """Calls ``function(memory, number, *arguments)`` for each of ``MOST_PARTS`` lasting dicts."""

    def __call__(self, function: Callable[..., Any], *arguments: Any) -> list[Any]: ...


def in_turn() -> Sharing:
    memories: list[dict[str, Any]] = [{} for _ in range(MOST_PARTS)]
    return lambda function, *rest: [function(own, n, *rest) for n, own in enumerate(memories)]


def is_tall(program: ChoiceProgram) -> bool:
    """Whether the leading columns give a cheaper dense system than the rows do."""
    height, width = int(program.blocks[-1]), program.leading
    is_cheaper = height >= _LEAST_HEIGHT and height**2 >= 3 * width**2 + width**3 / height
    return is_cheaper and len(program.blocks) > 2 and width > 0


def count_parts(program: ChoiceProgram) -> int:
    """Return a power of two, which ranks share evenly."""
    most = min(int(program.blocks[-2]) // _ROWS_A_PART, len(program.blocks) - 2, MOST_PARTS)
    return 1 << max(most.bit_length() - 1, 0) if is_tall(program) else 1


class DividedSystem:
    """The root keeps the leading columns and the last block."""

    def __init__(self, program: ChoiceProgram, share: Sharing) -> None:
        self._program, self._members, self._is_best = program, _divide(program), False
        self._share = share if len(self._members) > 1 else in_turn()
        self._share(_load, program, self._members)
        is_own = np.ones(len(program.cost), bool)
        is_own[np.concatenate([members.columns for members in self._members])] = False
        self._own, first = np.flatnonzero(is_own), program.choices + program.blocks[-2]
        self._rows, self._sides = (
            program.matrix[:, self._own].tocsr()[first:],
            program.sides[first:],
        )
        self._flows = self._rows[:, : program.leading].T.toarray()
        self._others = self._rows[:, program.leading :]
        cost, weights = program.cost[self._own], program.weights[self._own]
        self._point = Iterate(cost, weights, len(self._sides))

    def errors(self, step: Floats | None) -> Floats:
        point, self._is_best = self._point, False
        if step is not None:
            point.advance(*step)
        found = self._ask(Part.errors, step, point.x[: self._program.leading])
        priced = self._priced(point.y, [prices for _, prices in found])
        own = point.errors(self._sides - self._rows @ point.x, priced)
        return np.asarray(sum((errors for errors, _ in found), own))

    def keep(self) -> None:
        """The parts hear of it with their next call."""
        self._is_best = True
        self._point.keep()

    def direction(self, correction: Correction | None) -> Direction:
        point, aim = self._point, self._point.aim(correction)
        leading = aim[: self._program.leading]
        pulls = (
            self._ask(Part.pull, correction, leading) if correction else self._factorise(leading)
        )
        pull = _below(self._middle, np.sum(pulls, axis=0))
        sides = point.primal + self._rows @ aim - pull @ self._scaled_flows
        dy = linalg.cho_solve((self._outer, True), sides, check_finite=False)
        found = self._ask(Part.follow, _below(self._middle, pull + self._scaled_flows @ dy, "T"))
        own = point.follow(dy, self._priced(dy, [prices for _, prices in found]))
        return Direction.joined([own, *(direction for direction, _ in found)])

    def best(self) -> InteriorPoint:
        program, own, parts = self._program, self._point.best, self._ask(Part.best, self._is_best)
        (x, z), y = np.empty((2, len(program.cost))), np.empty(len(program.sides))
        x[self._own], z[self._own] = own.x, own.reduced_costs
        y[len(y) - len(own.duals) :] = own.duals
        for (columns, choices, blocks), part in zip(self._members, parts, strict=True):
            x[columns], z[columns] = part.x, part.reduced_costs
            rows = program.choices + np.arange(*program.blocks[[blocks.start, blocks.stop]])
            y[np.append(choices, rows)] = part.duals
        return InteriorPoint(x, y, z, float(program.cost @ x))

    def _factorise(self, aim: Floats) -> list[Floats]:
        found = self._ask(Part.factorise, self._is_best, aim)
        if any(part is None for part in found):
            raise linalg.LinAlgError
        leading, others = np.split(self._point.x / self._point.z, [self._program.leading])
        middle = np.diag(1 / leading)
        for term, _ in found:
            middle += term
        self._middle = cholesky(middle)
        self._scaled_flows = flows = _below(self._middle, self._flows)
        own = (by_column(self._others, others) @ self._others.T).toarray()
        self._outer = cholesky(own + flows.T @ flows)
        return [pull for _, pull in found]

    def _priced(self, duals: Floats, by_part: list[Floats]) -> Floats:
        priced: Floats = duals @ self._rows
        priced[: self._program.leading] += np.sum(by_part, axis=0)
        return priced

    def _ask(self, member: Callable[..., Any], *arguments: Any) -> list[Any]:
        return self._share(_call, member, *arguments)[: len(self._members)]


def _divide(program: ChoiceProgram) -> list[Members]:
    matrix, choices, last = program.matrix, program.choices, len(program.blocks) - 2
    columns = np.repeat(np.arange(matrix.shape[1]), np.diff(matrix.indptr))
    is_choice = matrix.indices < choices
    blocks = np.full(matrix.shape[1], -1)
    rows = matrix.indices[~is_choice] - choices
    blocks[columns[~is_choice]] = np.searchsorted(program.blocks, rows, "right") - 1
    # An option that uses no row goes with its choice, and so does any choice of only such options.
    is_option = is_choice & (columns >= program.leading)
    owners, options, of_choice = matrix.indices[is_option], columns[is_option], np.full(choices, -1)
    np.maximum.at(of_choice, owners, blocks[options])
    of_choice = np.where(of_choice < 0, np.arange(choices) % last, of_choice)
    blocks[options], blocks[: program.leading] = of_choice[owners], last
    count = count_parts(program)
    members = []
    for first, end in pairwise(last * part // count for part in range(count + 1)):
        own = [np.flatnonzero((first <= block) & (block < end)) for block in (blocks, of_choice)]
        members.append(Members(own[0], own[1], range(first, end)))
    return members


def _load(
    memory: dict[str, Any], number: int, program: ChoiceProgram, every: list[Members]
) -> None:
    memory["part"] = Part(program, every[number]) if number < len(every) else None


def _call(memory: dict[str, Any], number: int, member: Callable[..., Any], *arguments: Any) -> Any:
    return memory["part"] and member(memory["part"], *arguments)


def _below(factor: Floats, sides: Floats, transposed: str = "N") -> Floats:
    found: Floats = linalg.solve_triangular(factor, sides, transposed, True, check_finite=False)
    return found
