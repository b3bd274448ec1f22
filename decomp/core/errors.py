"""Errors that the command line prints as one line, without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class DecompError(Exception):
    """A failure whose message tells the user what to do."""


class InputError(DecompError):
    """Bad input. The message names the file, the place and the cause."""


class LimitError(DecompError):
    """The problem is beyond a documented size limit."""


class SolverError(DecompError):
    """The LP or MILP solver failed or refused the model."""


class Interrupted(DecompError):
    """A signal ended a series of solves before it had a result."""


def not_linear(feature: str) -> InputError:
    """Return the refusal of a user's solver model that has ``feature``."""
    return InputError(
        f"the model has {feature}; only one linear objective, linear constraints, and continuous "
        "and integer variables are supported"
    )


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return ``"; did you mean 'x'?"`` for the nearest known word, or an empty string."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = get_close_matches(word.casefold(), by_folded, n=1)
    return f"; did you mean {by_folded[nearest[0]]!r}?" if nearest else ""
