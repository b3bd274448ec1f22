"""Seeded models whose answers need no solver."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from numpy.random import Generator

from decomp.core.linear_model import Floats, LinearModel

Edit = tuple[str, tuple[Any, ...], LinearModel]
"""A member of ``BackendModel``, its arguments, and the model that results."""

_WIDTH, _HEIGHT = 6, 5


def random_model(random: Generator, integer: bool) -> LinearModel:
    """Return a bounded model, feasible at 1, with every kind of row and an offset."""
    matrix = random.integers(-4, 5, (_HEIGHT, _WIDTH)).astype(float)
    middle = matrix.sum(axis=1)
    model = LinearModel.from_arrays(
        _costs(random, _WIDTH),
        matrix,
        middle - [np.inf, 1.5, 0, 2.5, np.inf],
        middle + np.array([2.5, np.inf, 0, 1.5, np.inf]),
        lower=random.integers(-1, 1, _WIDTH),
        upper=random.integers(1, 3, _WIDTH),
        integer=integer,
    )
    return replace(model, offset=7.5)


def edits(random: Generator, model: LinearModel) -> Iterator[Edit]:
    """Yield each kind of edit twice. The model stays bounded, and feasible at 1."""
    cost, lower, upper = model.cost.copy(), model.lower.copy(), model.upper.copy()
    matrix, sides = model.matrix.toarray(), np.array([model.row_lower, model.row_upper])

    def current() -> LinearModel:
        changed = LinearModel.from_arrays(
            cost, matrix, sides[0], sides[1], lower=lower, upper=upper, integer=model.integer
        )
        return replace(changed, offset=model.offset)

    for _ in range(2):
        rows = random.integers(-4, 5, (3, _WIDTH)).astype(float)
        new = rows.sum(axis=1) + np.array([[-0.5, -np.inf, -1.5], [np.inf, 0.5, 0.5]])
        matrix, sides = np.vstack([matrix, rows]), np.hstack([sides, new])
        yield "add_rows", (rows, *new), current()
        chosen = np.sort(random.choice(_WIDTH, 3, replace=False))
        cost[chosen] = _costs(random, 3)
        yield "set_cost", (chosen, cost[chosen]), current()
        lower[chosen], upper[chosen] = random.integers(-1, 2, 3), random.integers(1, 4, 3)
        yield "set_bounds", (chosen, lower[chosen], upper[chosen]), current()
        chosen = np.sort(random.choice(len(matrix), 3, replace=False))
        room = random.choice([0.0, 1.5, np.inf], (2, 3)) * [[-1], [1]]
        sides[:, chosen] = matrix[chosen].sum(axis=1) + room
        yield "set_row_bounds", (chosen, *sides[:, chosen]), current()
        chosen = len(matrix) - np.array([3, 1])
        matrix, sides = np.delete(matrix, chosen, axis=0), np.delete(sides, chosen, axis=1)
        yield "delete_rows", (chosen,), current()


def market_split(random: Generator) -> LinearModel:
    """Return a MILP that presolve cannot finish (Cornuéjols and Dawande), with optimum 0."""
    weights = random.integers(1, 100, (2, 12))
    sides, slack = weights @ random.integers(0, 2, 12), np.eye(2)
    is_item = np.arange(16) < 12
    return LinearModel.from_arrays(
        1.0 * ~is_item,
        np.hstack([weights, slack, -slack]),
        sides,
        sides,
        upper=np.where(is_item, 1, np.inf),
        integer=is_item,
    )


def enumerated_optimum(model: LinearModel) -> float:
    ranges = (np.arange(low, high + 1) for low, high in zip(model.lower, model.upper, strict=True))
    points = np.array(list(product(*ranges)))
    values = points @ model.matrix.toarray().T
    is_feasible = ((model.row_lower <= values) & (values <= model.row_upper)).all(axis=1)
    return model.offset + float((points[is_feasible] @ model.cost).min())


def _costs(random: Generator, count: int) -> Floats:
    return random.uniform(-5, 5, count).round(2)
