"""Drives the compiled tree: on a small MILP, which shrinks and is annealed, or with lazy cuts."""

import math
from dataclasses import dataclass, replace

import numpy as np

from decomp.core.counters import spend
from decomp.core.deadlines import allowance
from decomp.core.linear_model import Flags, Floats, LinearModel, entry_rows
from decomp.solvers.backend import Solution
from decomp.solvers.branch_and_bound import Search
from decomp.solvers.builtin import mir
from decomp.solvers.builtin import search as depth_first
from decomp.solvers.builtin import tables as t
from decomp.solvers.builtin.annealing import Annealer
from decomp.solvers.builtin.model import prepared_scratch
from decomp.solvers.program import Program

# Four decimals, and the powers of two that scaling brings.
_DENOMINATOR = 2**14 * 5**4
_MARGIN, _MOST_MULTIPLES = 1e-5, 1e9

# The first pass has no ceiling, and ends after this many nodes for each row and 100 more.
_DIVE_NODES = 2
_FIRST_RISE, _GROWTH = 0.1, 3.0

_LAZY_TURN = 30_000_000

_SAFETY = 1e-6

# In steps of a few nanoseconds: the first and the longest turn, and all turns of one solve.
_FIRST_TURN, _LONGEST_TURN, _MOST_STEPS = 1_000_000, 30_000_000, 150_000_000
_WORTH_A_RESTART = 0.7
# Cuts are kept if their rounds close this share of the root's gap.
_STEPS_BEFORE_CUTS, _CUT_ROUNDS, _CUTS_A_ROUND, _WORTH_CUTS = 2_000_000, 10, 30, 0.3


@dataclass(frozen=True)
class Lattice:
    """The values that a MILP's optimum can take, where its data are short decimals.

    They are ``offset`` plus whole multiples of ``step``; any value if that is 0.
    """

    offset: float = 0.0
    step: float = 0.0

    def rounded_up(self, bound: float) -> float:
        if not self._resolves(bound):
            return bound
        steps = math.ceil((bound - self.offset) / self.step - _MARGIN)
        return max(bound, self.offset + steps * self.step)

    def pruning_bound(self, cutoff: float) -> float:
        """Return the least bound that rounds up to the cutoff."""
        if not self._resolves(cutoff):
            return cutoff
        steps = math.ceil((cutoff - self.offset) / self.step) - 1
        return min(cutoff, self.offset + (steps + 2 * _MARGIN) * self.step)

    def _resolves(self, value: float) -> bool:
        return abs(value) + abs(self.offset) < _MOST_MULTIPLES * self.step


class Lattices:
    """A continuous column may have a cost if it is the only one in its only row.

    Some optimum then has it at a bound, or at what the row's side and integers leave.
    """

    def __init__(self, program: Program) -> None:
        self._program, self._key = program, (b"", -1)
        self._common: int | None = None

    def current(self) -> Lattice:
        program = self._program
        if (key := (program.cost.tobytes(), program.row_changes)) != self._key:
            self._key = key
            self._study()
        if self._common is None:
            return Lattice()
        rows, priced = self._rows, self._priced
        parts = [self._rates * sides[rows] for sides in (program.row_lower, program.row_upper)]
        parts += [program.cost[priced] * ends[priced] for ends in (program.lower, program.upper)]
        if (own := _common_divisor(np.concatenate(parts))) is None:
            return Lattice()
        return Lattice(program.offset, math.gcd(own, self._common) / _DENOMINATOR)

    def _study(self) -> None:
        """Find what does not change with the sides and bounds."""
        program, self._common = self._program, None
        cost, integer, matrix = program.cost, program.integer, program.model().compressed
        rows, columns = entry_rows(matrix), matrix.indices
        self._priced = ~integer & (cost != 0)
        own = self._priced[columns] & (matrix.data != 0)
        continuous = np.bincount(rows[~integer[columns]], minlength=matrix.shape[0])
        if np.bincount(columns[own]).max(initial=0) > 1 or (continuous[rows[own]] > 1).any():
            return
        self._rows, self._rates = rows[own], cost[columns[own]] / matrix.data[own]
        rates = np.bincount(self._rows, self._rates, matrix.shape[0])
        entries = (rates[rows] * matrix.data)[integer[columns]]
        self._common = _common_divisor(np.append(cost[integer], entries))


def _common_divisor(values: Floats) -> int | None:
    scaled = np.abs(values[np.isfinite(values)]) * _DENOMINATOR
    whole = scaled.round()
    if whole.max(initial=0.0) > 2.0**46 or (np.abs(scaled - whole) > 1e-15 * scaled).any():
        return None
    return int(np.gcd.reduce(whole.astype(np.int64)))


class Deepening:
    """Runs the depth-first search in passes under a rising ceiling.

    A low ceiling fixes most columns by their reduced costs, meets only the best solutions, and
    raises the bound with every pass. Each pass takes a few times as long as the last, so little is
    lost. Rows may be added to the program between calls. ``bound`` is proven.
    """

    def __init__(
        self,
        program: Program,
        lattice: Lattice,
        bound: float = -math.inf,
        integer: Flags | None = None,
    ) -> None:
        model = program.built_in()
        assert model is not None
        self.bound, self.nodes, self.steps = bound, 0, 0
        self.is_finished = self.has_failed = False
        self._program, self._model, self._lattice = program, model, lattice
        integers = np.flatnonzero(program.integer if integer is None else integer)
        self._stack = depth_first.new_stack(integers, len(program.cost))
        self._ceiling, self._rise, self._last_nodes = math.inf, math.nan, 0.0
        self._bounds: tuple[Floats, Floats]
        self._begin_pass()

    def advance(self, cutoff: float, steps: int) -> Floats | None:
        """Search for so many steps, or until a whole solution below the cutoff is found.

        Its node stays open until it is cut off, or until ``settle``.
        """
        program, state, width = self._program, self._stack.state, len(self._program.cost)
        lp, offset = self._model.current(), program.offset
        if self.bound >= cutoff or (lp.lower > lp.upper).any():
            self.is_finished, self.has_failed = self.bound >= cutoff, self.bound < cutoff
            return None
        lp.lower[:width], lp.upper[:width] = self._bounds
        work, etas = prepared_scratch(lp, program.least_cost)
        nodes = int(state[depth_first.NODES])
        ceiling = self._lattice.pruning_bound(min(cutoff, self._ceiling)) - offset
        status = depth_first.search(lp, work, etas, self._stack, ceiling, steps)
        self._bounds = lp.lower[:width].copy(), lp.upper[:width].copy()
        self.steps += int(etas.counts[t.STEPS])
        self.nodes += int(state[depth_first.NODES]) - nodes
        spend(t.CALL_WORK + t.STEP_WORK * etas.counts[t.STEPS])
        self._candidate_bound = float(work.figures[t.BOUND])
        self._raise_bound(status)
        if status == t.CANDIDATE:
            return work.by_variable[t.X, :width].copy()
        self.has_failed = status == t.FAILED
        self.is_finished = status == t.DONE and (self._ceiling >= cutoff or self.bound >= cutoff)
        dive = _DIVE_NODES * len(program.row_lower) + 100
        is_long_dive = math.isnan(self._rise) and state[depth_first.NODES] > dive
        if not self.is_finished and (status == t.DONE or is_long_dive):
            self.raise_ceiling(cutoff)
        return None

    def settle(self) -> None:
        """Leave the last solution's node, with the bound that it has."""
        state = self._stack.state
        state[depth_first.CLOSED] = min(state[depth_first.CLOSED], self._candidate_bound)
        state[depth_first.IS_SETTLED] = 1

    def _raise_bound(self, status: int) -> None:
        state, levels = self._stack.state, self._stack.levels
        if status == t.DONE:
            unseen = math.inf
        elif state[depth_first.DEPTH]:
            unseen = levels[0, depth_first.PARENT_BOUND]
        else:
            unseen = self._candidate_bound if status == t.CANDIDATE else -math.inf
        least = float(min(state[depth_first.CLOSED], unseen)) + self._program.offset
        self.bound = max(self.bound, self._lattice.rounded_up(least))

    def raise_ceiling(self, cutoff: float) -> None:
        """Begin the next pass."""
        nodes, gap = self._stack.state[depth_first.NODES], cutoff - self.bound
        if math.isnan(self._rise):
            size = abs(self.bound) + self._program.least_cost
            self._rise, nodes = min(_FIRST_RISE * gap, 1e-3 * size), 0
        else:
            # The nodes grow about exponentially with the ceiling.
            growth = math.log(max(nodes / max(self._last_nodes, 20), 1.1))
            self._rise *= min(max(math.log(_GROWTH) / growth, 0.5), 2.0)
        self._last_nodes, ceiling = nodes, self._ceiling if nodes else -math.inf
        self._ceiling = max(self.bound, ceiling) + self._rise
        if self._ceiling + self._rise >= cutoff:
            self._ceiling = math.inf
        self._begin_pass()

    def _begin_pass(self) -> None:
        self._bounds = self._program.lower, self._program.upper
        self._stack.state[:] = 0
        self._stack.state[depth_first.CLOSED] = math.inf


class LazyTree:
    """The compiled tree for a caller who cuts solutions off as they come, in that caller's units.

    A value is ``offset`` plus ``money`` times the program's.
    """

    def __init__(
        self, program: Program, integer: Flags, columns: Floats, money: float, offset: float
    ) -> None:
        self._columns, self._money, self._offset = columns, money, offset
        self._tree = Deepening(program, Lattice(), integer=integer)

    @property
    def bound(self) -> float:
        return self._offset + self._money * self._tree.bound

    @property
    def nodes(self) -> int:
        return self._tree.nodes

    @property
    def is_over(self) -> bool:
        return self._tree.is_finished or self._tree.has_failed

    def start_between(self, bound: float, cutoff: float) -> None:
        """Skip the passes below a known bound. With a plan, skip the dive for one too."""
        if bound > -math.inf:
            self._tree.bound = self._own(bound)
            if bound < cutoff < math.inf:
                self._tree.raise_ceiling(self._own(cutoff))

    def advance(self, cutoff: float) -> Floats | None:
        """Search for a moment. A solution comes up again until it is cut off or settled."""
        found = self._tree.advance(self._own(cutoff), _LAZY_TURN)
        return None if found is None else found * self._columns

    def settle(self) -> None:
        self._tree.settle()

    def _own(self, value: float) -> float:
        return (value - self._offset) / self._money


@dataclass(frozen=True, eq=False)
class Reduction:
    """Drops the columns that no better solution can move, which makes every node cheaper.

    ``program`` has the ``kept`` columns. The others are as in ``fixed``.
    """

    program: Program
    kept: Flags
    fixed: Floats

    def expanded(self, x: Floats) -> Floats:
        whole = self.fixed.copy()
        whole[self.kept] = x
        return whole


def narrowed_bounds(program: Program, root: Solution, ceiling: float) -> tuple[Floats, Floats]:
    """Return bounds that every solution below the ceiling keeps; only integers' are new."""
    prices, integer = root.reduced_costs, program.integer
    with np.errstate(divide="ignore", invalid="ignore"):
        reach = (ceiling - root.bound) / np.abs(prices) * (1 + _SAFETY)
        upper = np.where(prices > 0, np.fmin(program.upper, program.lower + reach), program.upper)
        lower = np.where(prices < 0, np.fmax(program.lower, program.upper - reach), program.lower)
    matrix = program.model().compressed
    present = matrix.data != 0
    rows, columns = entry_rows(matrix)[present], matrix.indices[present]
    lower, upper = _whole(lower, upper, integer)
    for sign, sides in ((1.0, program.row_upper), (-1.0, -program.row_lower)):
        entries = sign * matrix.data[present]
        ends = np.where(entries > 0, lower[columns], upper[columns])
        sizes = np.bincount(rows, np.abs(entries * ends), len(sides))
        is_used = np.isfinite(sizes + sides)[rows] & integer[columns]
        own = rows[is_used]
        least = np.bincount(rows, entries * np.where(np.isfinite(ends), ends, 0.0), len(sides))
        room = sides[own] - least[own] + _SAFETY * (1 + sizes[own])
        limits, rises = ends[is_used] + room / entries[is_used], entries[is_used] > 0
        np.minimum.at(upper, columns[is_used][rises], limits[rises])
        np.maximum.at(lower, columns[is_used][~rises], limits[~rises])
    lower, upper = _whole(lower, upper, integer)
    return np.where(integer, lower, program.lower), np.where(integer, upper, program.upper)


def reduced(program: Program, lower: Floats, upper: Floats) -> Reduction:
    model, kept = program.model(), lower < upper
    fixed = np.where(kept, 0.0, lower)
    matrix, used = model.matrix[:, kept], model.matrix @ fixed
    row_lower, row_upper = model.row_lower - used, model.row_upper - used
    rows = (np.diff(matrix.indptr) > 0) | (row_lower > 0) | (row_upper < 0)
    columns = model.cost[kept], lower[kept], upper[kept], model.integer[kept]
    offset = model.offset + float(model.cost @ fixed)
    smaller = program.variant(
        LinearModel(*columns, matrix[rows], row_lower[rows], row_upper[rows], offset)
    )
    smaller.tries_built_in = True
    return Reduction(smaller, kept, fixed)


def _whole(lower: Floats, upper: Floats, integer: Flags) -> tuple[Floats, Floats]:
    return (
        np.where(integer, np.ceil(lower - _SAFETY) + 0.0, lower),
        np.where(integer, np.floor(upper + _SAFETY), upper),
    )


class BuiltInMilp:
    """A model on which it has failed gets less time, so that the solver is not kept waiting."""

    def __init__(self, program: Program) -> None:
        self.bound, self.nodes = -math.inf, 0
        self._program, self._lattices, self._budget = program, Lattices(program), _MOST_STEPS
        self._cuts_help = True

    def solve(self, search: Search) -> bool:
        """Give ``search`` the solutions, and return whether the tree came to its end."""
        self.bound, self.nodes, steps = -math.inf, 0, 0
        run = _Run(self._program, search, self._lattices.current())
        while not (run.tree.is_finished or run.tree.has_failed) and steps < self._budget:
            allowance()
            tree, turn = run.tree, min(max(steps // 2, _FIRST_TURN), _LONGEST_TURN)
            before = tree.steps, tree.nodes
            # The first turn seeks the optimum whatever the gap, since it mostly finds it.
            run.advance(search.cutoff_at(0.0) if steps < _FIRST_TURN else search.cutoff, turn)
            steps, self.nodes = steps + tree.steps - before[0], self.nodes + tree.nodes - before[1]
            if tree.steps - before[0] >= turn and run.bound < search.cutoff:
                if self._cuts_help and steps >= _STEPS_BEFORE_CUTS:
                    self._cuts_help = run.cut()
                run.shrink()
                run.anneal(turn)
            self.bound = run.bound
        is_finished = run.tree.is_finished
        self._budget = min(2 * self._budget, _MOST_STEPS) if is_finished else self._budget // 4
        self._budget = max(self._budget, _FIRST_TURN)
        return is_finished


class _Run:
    def __init__(self, program: Program, search: Search, lattice: Lattice) -> None:
        self._whole, self._search, self._lattice = program, search, lattice
        self._part = Reduction(program, np.ones(len(program.cost), bool), program.lower)
        self.tree = Deepening(program, lattice)
        # A bound on the solutions that the reduction has dropped.
        self._dropped = self._shrunk_at = math.inf
        self._annealer: Annealer | None = None
        self._share, self._annealed_at, self._is_cut = 1.0, math.inf, False

    @property
    def bound(self) -> float:
        return min(self.tree.bound, self._dropped)

    def advance(self, cutoff: float, steps: int) -> None:
        if (x := self.tree.advance(cutoff, steps)) is not None:
            self._offer(x)
            self.tree.settle()

    def cut(self) -> bool:
        """Start again with rounding cuts, once. Return whether they are worth it."""
        if self._is_cut:
            return True
        part, cutoff = self._part, self._search.cutoff
        program = part.program.variant(model := part.program.model())
        program.tries_built_in, system, bounds = True, mir.system_of(model), list[float]()
        for _ in range(_CUT_ROUNDS):
            if not ((own := program.built_in()) and (root := own.solve()) and len(root.x)):
                return False
            bounds.append(root.bound)
            if len(idle := np.flatnonzero(root.row_duals[model.num_rows :] == 0)):
                program.delete_rows(model.num_rows + idle)
            rows, sides = mir.separate(system, root.x, _CUTS_A_ROUND)
            if not len(sides) or len(bounds) == _CUT_ROUNDS:
                break
            program.add_rows(rows, np.full(len(sides), -np.inf), sides)
        self._is_cut = bounds[-1] - bounds[0] > _WORTH_CUTS * min(
            cutoff - bounds[0], abs(bounds[0])
        )
        if self._is_cut:
            self._part, self._annealer = replace(part, program=program), None
            self.tree = Deepening(program, self._lattice, self.tree.bound)
        return self._is_cut

    def shrink(self) -> None:
        ceiling = self._lattice.pruning_bound(self._search.cutoff_at(0.0))
        model, is_new = self._whole.built_in(), ceiling < self._shrunk_at
        if not (is_new and model and (root := model.solve()) and root.bound < ceiling):
            return
        lower, upper = narrowed_bounds(self._whole, root, ceiling)
        self._shrunk_at, size = ceiling, (lower < upper).sum()
        if (lower <= upper).all() and 0 < size <= _WORTH_A_RESTART * self._part.kept.sum():
            self._part, self._annealer = reduced(self._whole, lower, upper), None
            self._is_cut = False
            self.tree = Deepening(self._part.program, self._lattice, self.tree.bound)
            self._dropped = self._lattice.rounded_up(ceiling)

    def anneal(self, steps: int) -> None:
        """Its share of the time falls while it finds nothing, and above all if the bound rises."""
        program, model = self._part.program, self._part.program.built_in()
        if model and self._annealer is None and (root := model.solve()) and len(root.x):
            is_free = program.integer & (program.lower == 0) & (program.upper == 1)
            x = np.where(program.integer, root.x.round(), root.x)
            self._annealer = Annealer(model.current(), x, is_free)
        if model and self._annealer:
            limits = self._search.cutoff - program.offset, self.bound - program.offset
            found = self._annealer.improve(model.current(), *limits, int(self._share * steps))
            spend(t.STEP_WORK * self._share * steps)
            if found is not None:
                self._offer(found)
            self._share = 1.0 if found is not None else self._share * 0.8
            self._share *= 0.25 if self.bound > self._annealed_at else 1.0
            self._annealed_at = self.bound

    def _offer(self, x: Floats) -> None:
        self._search.offer(self._part.expanded(x))
