"""Means with their uncertainty."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

TIME_SHIFT_SECONDS = 1.0


@dataclass(frozen=True)
class Estimate:
    """A mean, its standard error and a two-sided Student interval; None from one observation."""

    mean: float
    standard_error: float | None
    low: float | None
    high: float | None
    count: int


def stored(found: Estimate | None) -> dict[str, Any] | None:
    return None if found is None else asdict(found)


def restored(document: Mapping[str, Any] | None) -> Estimate | None:
    return None if document is None else Estimate(**document)


def estimate(values: Sequence[float], confidence: float) -> Estimate:
    """Estimate the mean of independent observations."""
    mean, count = math.fsum(values) / len(values), len(values)
    if count < 2:
        return Estimate(mean, None, None, None, count)
    error = float(np.std(values, ddof=1)) / math.sqrt(count)
    return _with_interval(mean, error, count - 1, confidence, count)


def crossed(table: ArrayLike, confidence: float) -> Estimate:
    """Estimate a mean from a table whose rows and columns are two independent samples.

    Every row meets the same columns, so more rows do not average the columns' error away. This is
    the two-way random-effects model, with Satterthwaite's degrees of freedom. It counts the rows.
    """
    values = np.asarray(table, dtype=float)
    (rows, columns), mean = values.shape, float(values.mean())
    if min(rows, columns) < 2:
        return Estimate(mean, None, None, None, rows)
    by_row, by_column = values.mean(axis=1) - mean, values.mean(axis=0) - mean
    rest = values - mean - by_row[:, None] - by_column
    # Each part is a variance of the mean, with its degrees of freedom.
    freedom = (rows - 1) * (columns - 1)
    interaction = float(np.square(rest).sum()) / freedom / values.size
    margins = [(float(m.var(ddof=1)) / len(m), len(m) - 1) for m in (by_row, by_column)]
    # Both margins include the interaction. It counts once, and neither effect is less than none.
    parts = [(part, degrees) for part, degrees in margins if part > interaction]
    parts.append(((1 - len(parts)) * interaction, freedom))
    return _from_parts(mean, parts, confidence, rows)


def exact(values: Sequence[float], probabilities: Sequence[float]) -> Estimate:
    """Return an expectation over a whole distribution, which has no sampling error."""
    mean = math.fsum(p * value for p, value in zip(probabilities, values, strict=True))
    return Estimate(mean, 0.0, mean, mean, len(values))


def difference(one: Estimate, other: Estimate, confidence: float) -> Estimate:
    """Estimate ``one - other`` from independent estimates, by Welch's approximation."""
    mean, count = one.mean - other.mean, min(one.count, other.count)
    if one.standard_error is None or other.standard_error is None:
        return Estimate(mean, None, None, None, count)
    parts = [(one.standard_error**2, one.count - 1), (other.standard_error**2, other.count - 1)]
    return _from_parts(mean, parts, confidence, count)


def shifted_geometric_mean(seconds: Sequence[float], shift: float = TIME_SHIFT_SECONDS) -> float:
    return math.exp(math.fsum(math.log(value + shift) for value in seconds) / len(seconds)) - shift


def _from_parts(
    mean: float, parts: list[tuple[float, int]], confidence: float, count: int
) -> Estimate:
    variance = sum(part for part, _ in parts)
    spread = sum((part / variance) ** 2 / freedom for part, freedom in parts if part)
    return _with_interval(mean, math.sqrt(variance), 1 / (spread or 1.0), confidence, count)


def _with_interval(
    mean: float, error: float, freedom: float, confidence: float, count: int
) -> Estimate:
    from scipy.special import stdtrit

    half = float(stdtrit(freedom, (1 + confidence) / 2)) * error
    return Estimate(mean, error, mean - half, mean + half, count)
