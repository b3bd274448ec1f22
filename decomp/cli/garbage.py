"""Keeps the garbage collector from scanning what lives as long as the process."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

# Loading the libraries leaves fewer objects than this.
_START_UP_OBJECTS = 500_000
_USUAL = gc.get_threshold()


def defer_collection() -> None:
    """Put off the first collection until start-up is over. For a process of our own."""

    def resume(phase: str, info: object) -> None:
        gc.set_threshold(*_USUAL)
        gc.callbacks.remove(resume)

    gc.set_threshold(_START_UP_OBJECTS)
    gc.callbacks.append(resume)


@contextmanager
def inputs_frozen() -> Iterator[None]:
    """Scanning the inputs is a pause that holds up every rank."""
    gc.freeze()
    gc.set_threshold(*_USUAL)
    try:
        yield
    finally:
        gc.unfreeze()
