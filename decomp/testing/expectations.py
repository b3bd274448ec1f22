"""How a check fails. A bare ``assert`` would vanish under ``python -O``."""

import pickle
from typing import TypeVar

T = TypeVar("T")


def expect(holds: object, fault: str) -> None:
    if not holds:
        raise AssertionError(fault)


def pickled(thing: T, name: str) -> T:
    """Return a copy as another rank would get it."""
    try:
        copy: T = pickle.loads(pickle.dumps(thing))
    except Exception as error:
        raise AssertionError(f"{name} does not pickle: {error}") from error
    return copy
