"""The resident memory of a process and its descendants, from Linux's /proc."""

import re
from contextlib import suppress
from pathlib import Path

_PROC = Path("/proc")


def is_measurable() -> bool:
    return (_PROC / "self" / "status").exists()


def family(pid: int) -> list[int]:
    """Return the process and all its descendants."""
    members = [pid]
    for member in members:
        members += _children(member)
    return members


def resident_gb(pid: int) -> float:
    return _status(pid, "VmRSS") * 1024 / 1e9


def peak_gb(pid: int) -> float:
    """Unlike getrusage's figure, this does not start from the parent's size."""
    return _status(pid, "VmHWM") * 1024 / 1e9


def _children(pid: int) -> list[int]:
    found: list[int] = []
    with suppress(OSError):
        if not (_PROC / "thread-self" / "children").exists():
            every = (int(path.name) for path in _PROC.iterdir() if path.name.isdecimal())
            return [other for other in every if _status(other, "PPid") == pid]
        for thread in (_PROC / str(pid) / "task").iterdir():
            with suppress(OSError):
                found += map(int, (thread / "children").read_text().split())
    return found


def _status(pid: int, key: str) -> int:
    with suppress(OSError):
        text = (_PROC / str(pid) / "status").read_text(errors="replace")
        if found := re.search(rf"^{key}:\s*([0-9]+)", text, re.MULTILINE):
            return int(found[1])
    return 0
