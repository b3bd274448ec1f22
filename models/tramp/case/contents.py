"""What a case's files hold, and how they were read."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from decomp.models.tramp.validation import Place


@dataclass(frozen=True)
class TableAccount:
    """``source`` names a file or a sheet. ``used`` maps its headings to what they were read as."""

    table: str
    source: str
    rows: int
    used: dict[str, str]
    ignored: list[str]


@dataclass(frozen=True)
class CaseContents:
    """``data`` is in the instance's keys, not yet validated. ``locate`` words a place in it.

    ``warnings`` say what was ignored or guessed. Each begins with its file.
    """

    settings_file: Path
    data: dict[str, Any]
    locate: Callable[[Place], str]
    spot: Any
    tables: list[TableAccount] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
