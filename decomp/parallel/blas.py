"""Keeps linear algebra to one thread, or every rank's would take all cores."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from importlib import import_module
from typing import Any

_OPENMP = "OMP_NUM_THREADS"
_OWN_VARIABLES = {"openblas": "OPENBLAS_NUM_THREADS", "mkl": "MKL_NUM_THREADS"}
THREAD_VARIABLES = (_OPENMP, *_OWN_VARIABLES.values())

# Limits hold for the whole process, so of overlapping calls the first sets and the last lifts them.
_lock = threading.Lock()
_limits = ExitStack()
_callers = 0


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Cap each library for the block, unless the user has set its variable."""
    global _callers
    with _lock:
        if not _callers:
            _cap()
        _callers += 1
    try:
        yield
    finally:
        with _lock:
            _callers -= 1
            if not _callers:
                _limits.close()


def _cap() -> None:
    # SciPy has a BLAS of its own, which would escape if a method were the first to load it.
    import_module("scipy.linalg")
    controller = import_module("threadpoolctl").ThreadpoolController
    for library in _libraries(controller, len(sys.modules)):
        variable = _OWN_VARIABLES.get(library.internal_api, _OPENMP)
        if variable not in os.environ and (threads := library.num_threads) not in (None, 1):
            library.set_num_threads(1)
            _limits.callback(library.set_num_threads, threads)


@lru_cache(maxsize=1)
def _libraries(controller: Any, modules: int) -> list[Any]:
    """The scan is slow, so it is repeated only when an import may have loaded a library."""
    return list(controller().lib_controllers)
