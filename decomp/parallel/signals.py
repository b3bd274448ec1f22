"""Turns Ctrl-C, SIGTERM and Slurm's warning signal into a request to stop in good order."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from decomp.core.deadlines import forget_request, request_stop

_SIGNALS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGUSR1") if hasattr(signal, n)]
_interrupts: list[float] = []


def _on_signal(number: int, frame: FrameType | None) -> None:
    if number == signal.SIGINT:
        _interrupts.append(time.monotonic())
        # A launcher may pass one Ctrl-C on twice; a later one means the user will not wait.
        if _interrupts[-1] - _interrupts[0] > 1.0:
            raise KeyboardInterrupt
    request_stop()


@contextmanager
def graceful_stop() -> Iterator[None]:
    """Catch the signals while the block runs. Blocks nest; the outermost clears the request."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is _on_signal:
        yield
        return
    previous = {number: signal.signal(number, _on_signal) for number in _SIGNALS}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        forget_request()
        _interrupts.clear()
