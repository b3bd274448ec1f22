"""The progress of a series, shown while the logger ``decomp`` is at level INFO."""

import logging
import sys
import time
from datetime import timedelta
from typing import Any

from decomp.core.table import printable
from decomp.parallel.tasks import Progress

logger = logging.getLogger("decomp")

_BAR_WIDTH = 24


class ProgressBar(Progress):
    """Redraws one line on a terminal. Under a launcher or in a log it adds a line now and then."""

    def __init__(self) -> None:
        self._total = self._done = 0.0
        self._started = self._drawn = time.perf_counter()
        self._redraws = sys.stderr.isatty()
        self._display: Any = None

    def expect(self, work: float) -> None:
        self._total += work

    def advance(self, work: float, label: str) -> None:
        self._done += work
        now = time.perf_counter()
        pause = 0.2 if self._redraws else max(3.0, min((now - self._started) / 10, 60.0))
        if now - self._drawn < pause or not self._done or not logger.isEnabledFor(logging.INFO):
            return
        self._drawn, share = now, self._done / max(self._total, self._done)
        left = timedelta(seconds=round((now - self._started) * (1 - share) / share))
        text = f"{share:4.0%}  {left} left  {printable(label)}"
        if self._redraws:
            self._redraw(share, text)
        else:
            logger.info("[%s] %s", f"{'#' * round(_BAR_WIDTH * share):.<{_BAR_WIDTH}}", text)

    def clear(self) -> None:
        if self._display is not None:
            self._display.stop()
            self._display = None

    def _redraw(self, share: float, text: str) -> None:
        if self._display is None:
            from rich import progress
            from rich.console import Console

            # No refreshing thread, which would take time from the solves that are being timed.
            self._display = progress.Progress(
                progress.BarColumn(_BAR_WIDTH),
                progress.TextColumn("{task.description}", markup=False),
                console=Console(stderr=True),
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
            )
            self._task = self._display.add_task(text, total=1.0)
            self._display.start()
        self._display.update(self._task, completed=share, description=text, refresh=True)
