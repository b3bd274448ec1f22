"""The pieces of an SMPS file: lines, sections, numbers and names, and notes on them."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from decomp.core.errors import InputError, suggestion

_INFINITY = 1e20


@dataclass(frozen=True)
class Source:
    name: str
    text: str


@dataclass(frozen=True)
class Line:
    source: str
    number: int
    fields: tuple[str, ...]

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.source}: line {self.number}: {cause}")

    def expect(self, counts: Iterable[int], layout: str) -> None:
        if len(self.fields) not in counts:
            raise self.error(f"expected {layout}, found {' '.join(self.fields)[:80]!r}")

    def value(self, position: int, may_be_infinite: bool = False) -> float:
        value = as_number(self.fields[position])
        if value is None or not (may_be_infinite or math.isfinite(value)):
            raise self.error(f"{self.fields[position][:40]!r} is not a finite number")
        return value


@dataclass
class Section:
    header: Line
    lines: list[Line] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.header.fields[0].upper()

    @property
    def options(self) -> list[str]:
        return [word.upper() for word in self.header.fields[1:]]


def as_number(text: str) -> float | None:
    """Read a number, Fortran's D exponent included; 1e20 and more is infinite."""
    try:
        value = float(text.upper().replace("D", "E"))
    except ValueError:
        return None
    if math.isnan(value) or "_" in text:
        return None
    return value if abs(value) < _INFINITY else math.copysign(math.inf, value)


def unquoted(text: str) -> str:
    return text.strip("'\"").upper()


class Notes:
    """What was ignored or guessed: the first line for each cause, and how many share it."""

    def __init__(self) -> None:
        self._first: dict[tuple[str, str], str] = {}
        self._counts: Counter[tuple[str, str]] = Counter()

    def add(self, line: Line, cause: str, message: str) -> None:
        self._first.setdefault((line.source, cause), str(line.error(message)))
        self._counts[line.source, cause] += 1

    def say(self, message: str) -> None:
        self._first["", message] = message

    def extend(self, other: "Notes") -> None:
        self._first = self._first | other._first
        self._counts += other._counts

    def messages(self) -> list[str]:
        return [
            f"{message} (and {more:,} more like it)"
            if (more := self._counts[key] - 1) > 0
            else message
            for key, message in self._first.items()
        ]


class NameIndex:
    """Positions by name. Letter case counts only between names that differ in nothing else."""

    def __init__(self, kind: str) -> None:
        self._kind = kind
        self.positions: dict[str, int] = {}
        self._folded: dict[str, int | None] = {}

    def __len__(self) -> int:
        return len(self.positions)

    def add(self, name: str) -> int:
        if name not in self.positions:
            position = self.positions[name] = len(self.positions)
            self._folded[name.casefold()] = None if name.casefold() in self._folded else position
        return self.positions[name]

    def get(self, name: str) -> int | None:
        return self.positions.get(name, self._folded.get(name.casefold()))

    def find(self, line: Line, position: int) -> int:
        name = line.fields[position]
        if (found := self.get(name)) is None:
            raise line.error(
                f"unknown {self._kind} {name[:40]!r}{suggestion(name, self.positions)}"
            )
        return found
