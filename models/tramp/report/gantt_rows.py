"""Lays out one vessel's row of a schedule, so that no name is lost and nothing overlaps.

Across, places are days. Down, they are points from the top of the row's bar.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from decomp.core.cells import printable
from decomp.models.tramp.instance import Cargo, Contract
from decomp.models.tramp.report.tables import pickup_day
from decomp.report.lettering import SIZE, shortened, width

BAR, LABEL_LANE, WINDOW_LANE, GAP = 2.6 * SIZE, 1.3 * SIZE, 4.5, 7.0
LADEN, BALLAST, PORT, WAITING = "laden", "ballast", "loading or discharge", "waiting laden"
_LONGEST_NAME, _SPACE = 150.0, 3.0

Span = tuple[float, float]


class Bar(NamedTuple):
    kind: str
    route: str
    start: float
    end: float


class Label(NamedTuple):
    """``bar`` is what it names. Lane 0 is on that bar, and further lanes lie above it."""

    text: str
    middle: float
    lane: int
    bar: Bar
    is_bold: bool = False


@dataclass
class Row:
    """``scale`` is in points a day."""

    scale: float
    horizon: float
    bars: list[Bar] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    windows: list[list[Span]] = field(default_factory=list)
    _lanes: list[list[Span]] = field(default_factory=list)

    @property
    def above(self) -> float:
        return GAP / 2 + len(self._lanes) * LABEL_LANE + 2 * bool(self._lanes)

    @property
    def height(self) -> float:
        return self.above + BAR + len(self.windows) * WINDOW_LANE + GAP / 2

    def add(self, voyages: Sequence[Mapping[str, Any]], cargoes: Mapping[str, Cargo]) -> "Row":
        for voyage in voyages:
            cargo = cargoes.get(voyage["cargo"])
            times = voyage["depart_day"], voyage["arrive_day"]
            bar = Bar(LADEN if cargo else BALLAST, voyage["route"], *times)
            self.bars += [bar, *(_in_port(cargo, voyage) if cargo else ())]
            self._name(bar, cargo, voyage)
            if cargo:
                window = max(cargo.earliest_day, 0.0), min(cargo.latest_day, self.horizon)
                _first_fit(self.windows, window, _SPACE / self.scale)
        return self

    def _name(self, bar: Bar, cargo: Cargo | None, voyage: Mapping[str, Any]) -> None:
        room, middle = (bar.end - bar.start) * self.scale - _SPACE, (bar.start + bar.end) / 2
        ports = printable(f"{voyage['from']}\u2013{voyage['to']}")
        speed, port = f"{voyage['speed_kn']:.1f} kn", printable(f"to {voyage['to']}")
        is_bold = isinstance(cargo, Contract)

        def fitting(*texts: str) -> list[str]:
            return [text for text in texts if width(text) <= room][:1]

        if cargo is None:
            lines = [*fitting(port), *fitting(speed)]
        else:
            name = shortened(cargo.id, max(room, _LONGEST_NAME), is_bold)
            lines = fitting(f"{ports}, {speed}", ports, speed)
            if (size := width(name, is_bold)) <= room:
                # The name is a label of its own, since only it may be bold.
                self.labels.append(Label(name + "\n " * len(lines), middle, 0, bar, is_bold))
                lines = [" ", *lines] if lines else []
            else:
                self._above(Label(name, middle, 0, bar, is_bold), size / self.scale)
        if lines:
            self.labels.append(Label("\n".join(lines), middle, 0, bar))

    def _above(self, label: Label, days: float) -> None:
        start = max(min(label.middle - days / 2, self.horizon - days), 0.0)
        lane = _first_fit(self._lanes, (start, start + days), _SPACE / self.scale)
        self.labels.append(label._replace(middle=start + days / 2, lane=lane + 1))


def _in_port(cargo: Cargo, voyage: Mapping[str, Any]) -> Iterator[Bar]:
    pickup, departure, arrival = pickup_day(voyage), voyage["depart_day"], voyage["arrive_day"]
    loaded = min(pickup + cargo.load_days, departure)
    for kind, start, end in (
        (PORT, pickup, loaded),
        (WAITING, loaded, departure),
        (PORT, arrival, arrival + cargo.discharge_days),
    ):
        if end - start > 1e-4:
            yield Bar(kind, voyage["route"], start, end)


def _first_fit(lanes: list[list[Span]], span: Span, space: float) -> int:
    def is_free(lane: list[Span]) -> bool:
        return all(span[0] > end + space or span[1] < start - space for start, end in lane)

    if not any(map(is_free, lanes)):
        lanes.append([])
    number = next(number for number, lane in enumerate(lanes) if is_free(lane))
    lanes[number].append(span)
    return number
