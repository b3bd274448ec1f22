"""Reports a failure in a user's own Python code in one line."""

import site
import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from decomp.core.deadlines import CutShort
from decomp.core.errors import DecompError, InputError

_LIBRARIES = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())


@contextmanager
def reported(source: str) -> Iterator[None]:
    """Raise ``InputError`` at the user's innermost line, or at ``source`` if there is none."""
    try:
        yield
    except (CutShort, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        place = place_of(error)
        if place is None and isinstance(error, DecompError):
            raise
        raise InputError(f"{place or source}: {cause_of(error)}") from error


def place_of(error: BaseException) -> str | None:
    """Return the file and line of the innermost code that is neither ours nor a library's."""
    if isinstance(error, SyntaxError) and Path(error.filename or "").is_file():
        return f"{error.filename}, line {error.lineno}"
    place = None
    for frame, line in traceback.walk_tb(error.__traceback__):
        file, module = frame.f_code.co_filename, frame.f_globals.get("__name__", "")
        is_ours = module.startswith("decomp.") and not frame.f_globals.get("__decomp_source__")
        if not (is_ours or file.startswith(("<", *_LIBRARIES)) or file.endswith(".pyx")):
            place = f"{file}, line {line}"
    return place


def cause_of(error: BaseException) -> str:
    text = " ".join((error.msg if isinstance(error, SyntaxError) else str(error)).split())
    if isinstance(error, DecompError):
        return text
    return f"{type(error).__name__}: {text}" if text else type(error).__name__
