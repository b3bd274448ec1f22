"""Some scenarios' blocks with their choices, which meet the rest only in the leading columns."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from decomp.core.linear_model import Floats, Ints
from decomp.solvers.barrier.program import (
    RIDGE,
    ChoiceProgram,
    Correction,
    Direction,
    InteriorPoint,
    Iterate,
    by_column,
)


class Members(NamedTuple):
    """A part's columns, choice rows and blocks."""

    columns: Ints
    choices: Ints
    blocks: range


class Part:
    """Its blocks are padded to one height, so that one call factorises them all."""

    def __init__(self, program: ChoiceProgram, members: Members) -> None:
        borders = program.blocks[members.blocks.start : members.blocks.stop + 1]
        heights = np.diff(borders)
        self._is_row = np.arange(heights.max()) < heights[:, None]
        places = np.flatnonzero(self._is_row)
        rows = slice(program.choices + borders[0], program.choices + borders[-1])
        own = program.matrix[:, members.columns].tocsr()
        entries = own[rows].tocoo()
        shape = self._is_row.size, len(members.columns)
        self._uses = sparse.csr_array((entries.data, (places[entries.row], entries.col)), shape)
        self._options = own[members.choices]
        self._options_by_column = self._options.T.tocsr()
        self._uses_by_column = self._uses.T.tocsr()
        self._owners = program.matrix[:, : program.leading].tocsr()[members.choices]
        self._owned, self._choices = self._owners.T, len(members.choices)
        self._rows = sparse.csr_array(sparse.vstack([self._options, self._uses]))
        self._columns = self._rows.T
        self._sides = np.append(program.sides[members.choices], np.zeros(self._is_row.size))
        self._sides[self._choices + places] = program.sides[rows]
        cost, weights = program.cost[members.columns], program.weights[members.columns]
        self._point = Iterate(cost, weights, len(self._sides))

    def errors(self, step: Floats | None, leading: Floats) -> tuple[Floats, Floats]:
        """Also return what the choices' duals add to the leading columns' prices."""
        point = self._point
        if step is not None:
            point.advance(*step)
        primal = self._sides - self._rows @ point.x
        primal[: self._choices] -= self._owners @ leading
        return point.errors(primal, self._columns @ point.y), self._owned @ point.y[: self._choices]

    def factorise(self, is_best: bool, aim: Floats) -> tuple[Floats, Floats] | None:
        """Return the part's term of the leading columns' matrix, and the predictor's ``pull``."""
        point, (count, height) = self._point, self._is_row.shape
        if is_best:
            point.keep()
        scales = point.x / point.z
        self._totals, scaled = self._options @ scales, by_column(self._uses, scales)
        self._crossing = scaled @ self._options_by_column
        means, self._crossed = by_column(self._crossing, 1 / self._totals), self._crossing.T
        own = (scaled @ self._uses_by_column - means @ self._crossed).tocoo()
        blocks, inner = np.zeros((count, height, height)), np.arange(height)
        blocks[own.row // height, own.row % height, own.col % height] = own.data
        blocks[:, inner, inner] += RIDGE * (1 + np.abs(blocks[:, inner, inner])) + ~self._is_row
        try:
            self._inverses = np.linalg.inv(np.linalg.cholesky(blocks))
        except np.linalg.LinAlgError:
            return None
        links = (means @ self._owners).toarray().reshape(count, height, -1)
        self._links = (-self._inverses @ links).reshape(count * height, -1)
        term = self._links.T @ self._links
        term[np.diag_indices_from(term)] -= self._owned @ (1 / self._totals)
        return term, self.pull(None, aim)

    def pull(self, correction: Correction | None, aim: Floats) -> Floats:
        """Return the part's term of the right-hand side, given the leading columns' ``aim``."""
        sides = self._point.primal + self._rows @ self._point.aim(correction)
        self._spread = (sides[: self._choices] + self._owners @ aim) / self._totals
        rest = sides[self._choices :] - self._crossing @ self._spread
        self._ahead = (self._inverses @ rest.reshape(*self._is_row.shape, 1)).ravel()
        return np.asarray(self._owned @ self._spread + self._ahead @ self._links)

    def follow(self, flows: Floats) -> tuple[Direction, Floats]:
        """Also return the change in the leading columns' prices."""
        ahead = (self._ahead - self._links @ flows).reshape(len(self._is_row), 1, -1)
        rest = (ahead @ self._inverses).ravel()
        choices = self._spread - (self._crossed @ rest + self._owners @ flows) / self._totals
        dy = np.append(choices, rest)
        return self._point.follow(dy, self._columns @ dy), self._owned @ choices

    def best(self, is_best: bool) -> InteriorPoint:
        """Its duals are the choices', and then the blocks' without their padding."""
        if is_best:
            self._point.keep()
        best = self._point.best
        duals = best.duals[np.append(np.ones(self._choices, bool), self._is_row)]
        return InteriorPoint(best.x, duals, best.reduced_costs, best.objective)
