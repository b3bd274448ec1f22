"""Builds the fleet's tables: every useful way to sail between two ports, and the tax."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import networkx as nx
import numpy as np

from decomp.core.errors import LimitError
from decomp.core.linear_model import Floats
from decomp.core.magnitudes import WIDE_SPAN
from decomp.models.tramp.instance import Cargo, Distance, Instance, RouteProfile, VesselType
from decomp.models.tramp.segments import tables as t
from decomp.models.tramp.segments.tables import Fleet

_MAX_PORTS = 500
_PROHIBITIVE = 200.0


@dataclass(frozen=True)
class SpeedCurve:
    """The speed points worth using on a route, fastest first, per nautical mile."""

    points: list[int]
    days: list[float]
    fuel: list[float]
    size: int

    @cached_property
    def slopes(self) -> list[float]:
        steps = zip(pairwise(self.days), pairwise(self.fuel), strict=True)
        return [(after - before) / (slow - fast) for (fast, slow), (before, after) in steps]

    def weights(self, days_per_mile: float) -> list[float]:
        """Return the combination of all speed points that takes this long."""
        weights, step = [0.0] * self.size, 0
        while step + 1 < len(self.days) and days_per_mile >= self.days[step + 1] * (1 - 1e-13):
            step += 1
        share = 0.0
        if step + 1 < len(self.days) and days_per_mile > self.days[step] * (1 + 1e-13):
            share = (days_per_mile - self.days[step]) / (self.days[step + 1] - self.days[step])
            weights[self.points[step + 1]] = share
        weights[self.points[step]] = 1.0 - share
        return weights


@dataclass(frozen=True)
class Leg:
    row: Distance
    curve: SpeedCurve
    money: float
    laden: bool

    @property
    def days(self) -> float:
        return self.row.nm * self.curve.days[0]


def speed_curve(profile: RouteProfile, factor: float, idle: float) -> SpeedCurve:
    """Return the falling part of the lower convex hull of (days, net fuel)."""
    hull: list[tuple[float, float, int]] = []
    for point in np.argsort(profile.speeds_kn)[::-1].tolist():
        days = 1 / profile.speeds_kn[point] / 24
        fuel = factor * profile.fuel_t_per_nm[point] - idle * days
        if hull and fuel >= hull[-1][1]:
            continue
        while len(hull) > 1:
            (days_0, fuel_0, _), (days_1, fuel_1, _) = hull[-2:]
            if (fuel_1 - fuel_0) * (days - days_1) < (fuel - fuel_1) * (days_1 - days_0):
                break
            hull.pop()
        hull.append((days, fuel, point))
    times, fuels, points = map(list, zip(*hull, strict=True))
    return SpeedCurve(points, times, fuels, len(profile.speeds_kn))


class Voyages:
    """The instance's ports, legs and costs in the kernels' terms."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        names = (port for row in instance.distances for port in (row.origin, row.destination))
        self.ports = {name: index for index, name in enumerate(dict.fromkeys(names))}
        if len(self.ports) > _MAX_PORTS:
            raise LimitError(f"distances: {len(self.ports)} ports, past the limit of {_MAX_PORTS}")
        self.anywhere = len(self.ports)
        self.kinds = {kind.name: index for index, kind in enumerate(instance.vessel_types)}
        self.legs: list[Leg | None] = [None]
        self.warnings: list[str] = []
        self.fleet = self._tables()
        first, end = self.fleet.choices[..., 0], self.fleet.choices[..., 1]
        days = np.append(self.fleet.legs[:, t.LEG_DAYS], np.inf)
        self.fastest: Floats = days[np.where(end > first, first, -1)]
        """[type, laden, from, to] -> days of the fastest single voyage."""
        self._fastest_laden: list[list[float]] = self.fastest[:, 1].min(axis=0).tolist()

    @cached_property
    def quickest(self) -> Floats:
        """[type, from, to] -> days by way of any ports, which no chain of cargoes can beat."""
        tables = []
        for direct in self.fastest[:, 0]:
            graph = nx.from_numpy_array(np.where(np.isfinite(direct), direct, 0)[:-1, :-1])
            tables.append(np.pad(nx.floyd_warshall_numpy(graph), (0, 1)))
        return np.array(tables)

    def is_deliverable(self, cargo: Cargo) -> bool:
        """Whether any vessel type could deliver the cargo within the horizon."""
        days = self._fastest_laden[self.ports[cargo.origin]][self.ports[cargo.destination]]
        return cargo.earliest_day + days <= self.instance.horizon_days + 1e-5

    def cargo_table(self, cargoes: Sequence[Cargo]) -> Floats:
        ports = self.ports
        rows = [
            (ports[c.origin], ports[c.destination], c.earliest_day, c.latest_day, c.revenue_usd)
            for c in cargoes
        ]
        return np.array(rows, dtype=float).reshape(-1, 5)

    def _tables(self) -> Fleet:
        instance = self.instance
        types = {kind.name: kind for kind in instance.vessel_types}
        idle_fuel = sum(
            types[vessel.type].idle_fuel_t_per_day
            * max(instance.horizon_days - vessel.available_day, 0)
            for vessel in instance.vessels
        )
        co2, levels = instance.co2_t_per_fuel_t, instance.carbon_tax
        fuel_price = instance.fuel_usd_per_t + (co2 * levels[0].usd_per_t if levels else 0.0)
        steps = [
            ((below.up_to_t or 0) / co2 - idle_fuel, co2 * (above.usd_per_t - below.usd_per_t))
            for below, above in pairwise(levels)
            if co2 > 0 and above.usd_per_t > below.usd_per_t
        ]
        prices = (fuel_price, fuel_price + sum(rise for _, rise in steps))
        size = self.anywhere + 1
        choices = np.zeros((len(types), 2, size, size, 2), np.int32)
        choices[:, :, np.arange(size), np.arange(size), 1] = choices[:, 0, :, -1, 1] = 1
        slopes, spans = [], [{0: 0.0}]
        for index, kind in enumerate(instance.vessel_types):
            first = len(self.legs)
            self._add_legs(kind, choices[index], prices)
            own = [leg for leg in self.legs[first:] if leg]
            slopes.append(sorted({slope for leg in own for slope in leg.curve.slopes}))
            for leg in own:
                pieces = zip(leg.curve.slopes, pairwise(leg.curve.days), strict=True)
                spans.append({slopes[-1].index(s): leg.row.nm * (b - a) for s, (a, b) in pieces})
        width = max(map(len, slopes))
        legs = np.zeros((len(self.legs), t.LEG_SPANS + width))
        for row, way, days in zip(legs, self.legs, spans, strict=True):
            if way:
                most, least = (way.row.nm * way.curve.fuel[point] for point in (0, -1))
                row[: t.LEG_SPANS] = way.days, most, way.money, least
                for slope, span in days.items():
                    row[t.LEG_SPANS + slope] = span
        costs = [legs[:, t.LEG_MONEY] + price * np.abs(legs[:, t.LEG_FUEL]) for price in prices]
        return Fleet(
            legs,
            choices,
            np.array([own + [0.0] * (width - len(own)) for own in slopes]),
            np.array(steps, dtype=float).reshape(-1, 2),
            float(fuel_price),
            float(fuel_price * idle_fuel),
            self._money_unit(*costs),
        )

    def _money_unit(self, cheapest: Floats, dearest: Floats) -> float:
        """Return the largest ordinary amount, leaving out prices that only forbid an option."""
        instance = self.instance
        contracts = np.array([cargo.revenue_usd for cargo in instance.contract_cargoes])
        spots = np.array([c.revenue_usd for s in instance.scenarios[:5] for c in s.spot_cargoes])
        kinds = [kind[kind > 0] for kind in (cheapest, contracts, spots)]
        usual = min((float(np.median(kind)) for kind in kinds if len(kind)), default=1.0)
        amounts = np.abs(np.concatenate([cheapest, dearest, contracts]))
        if (
            largest := max(amounts.max(), np.abs(spots).max(initial=0.0))
        ) >= WIDE_SPAN / 100 * usual:
            self.warnings.append(
                f"an amount of {largest:.0e} USD stands beside typical ones of {usual:.0e}, so the "
                "result may keep an open gap; leave out a cargo or route rather than pricing it out"
            )
        return float(amounts[amounts <= _PROHIBITIVE * usual].max(initial=usual))

    def _add_legs(self, kind: VesselType, choices: np.ndarray, prices: tuple[float, float]) -> None:
        for laden, factor in ((False, kind.ballast_factor), (True, 1.0)):
            idle = kind.idle_fuel_t_per_day
            curves = {name: speed_curve(route, factor, idle) for name, route in kind.routes.items()}
            by_pair: dict[tuple[int, ...], list[Leg]] = {}
            for row in self.instance.distances:
                if row.route in curves:
                    pair = tuple(sorted((self.ports[row.origin], self.ports[row.destination])))
                    money = self.instance.port_dues_usd + kind.routes[row.route].fee_usd
                    by_pair.setdefault(pair, []).append(Leg(row, curves[row.route], money, laden))
            for (one, other), ways in by_pair.items():
                kept: list[Leg] = []
                for way in sorted(ways, key=lambda way: way.days):
                    if not any(_is_never_worse(rival, way, prices) for rival in kept):
                        kept.append(way)
                span = len(self.legs), len(self.legs) + len(kept)
                choices[int(laden), one, other] = choices[int(laden), other, one] = span
                self.legs += kept


def _is_never_worse(faster: Leg, way: Leg, prices: tuple[float, float]) -> bool:
    """Whether ``faster`` costs no more at each of ``way``'s speeds, at any marginal tax."""
    days = [faster.row.nm * per_mile for per_mile in faster.curve.days]
    for per_mile, fuel in zip(way.curve.days, way.curve.fuel, strict=True):
        rival = faster.row.nm * float(np.interp(way.row.nm * per_mile, days, faster.curve.fuel))
        if any(faster.money + p * rival > way.money + p * way.row.nm * fuel for p in prices):
            return False
    return True
