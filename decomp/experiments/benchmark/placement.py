"""Gives a solve CPUs that no other solve of this user's has, in this benchmark or another."""

import os
import platform
import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock


@contextmanager
def claimed(cpus: frozenset[int], count: int) -> Iterator[tuple[list[int], bool]]:
    """Yield ``count`` of the CPUs, and whether some are another solve's too."""
    order = sorted(cpus, key=lambda cpu: (_is_second_thread(cpu), cpu))
    own: list[int] = []
    with ExitStack() as locks:
        for cpu in order:
            name = f"decomp-{os.getuid()}-{platform.node()}-cpu{cpu}.lock"
            with suppress(OSError):  # A Timeout is one.
                if len(own) < count:
                    locks.enter_context(FileLock(Path(tempfile.gettempdir()) / name, timeout=0))
                    own.append(cpu)
        yield [*own, *(cpu for cpu in order if cpu not in own)][:count], len(own) < count


def _is_second_thread(cpu: int) -> bool:
    """Two hardware threads of one core slow each other, so whole cores go first."""
    with suppress(OSError, ValueError):
        siblings = Path(f"/sys/devices/system/cpu/cpu{cpu}/topology/thread_siblings_list")
        return int(re.split("[,-]", siblings.read_text())[0]) != cpu
    return False
