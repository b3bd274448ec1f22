"""The length of each way between ports, over searoute's network of shipping lanes.

Passages are told by position, not by searoute's labels. Those put the gulfs of Suez and Panama
inside the canals, give the Russian and Canadian Arctic one name, and miss a lane across Chukotka.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeAlias

import numpy as np
import searoute
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

SOURCE = f"searoute {searoute.__version__}"

# Way: how messages call it.
WAYS = {
    "open": "open sea",
    "suez": "Suez",
    "panama": "Panama",
    "cape": "the Cape of Good Hope",
    "horn": "Cape Horn",
    "nsr": "the NSR",
    "seaway": "the St Lawrence Seaway",
}
TOLLED = ("suez", "panama", "nsr", "seaway")

Position: TypeAlias = tuple[float, float]
"""Degrees north and east."""
Lengths: TypeAlias = dict[str, float]
"""Nautical miles by way."""

_EARTH_NM = 3440.07
_BITS = {"suez": 1, "panama": 2, "nsr": 4, "cape": 8, "horn": 16}
# The passages open in each search. A row has one route, so none opens two tolls.
_CAPES = _BITS["cape"] | _BITS["horn"]
_SEARCHES = (
    *(0, _BITS["cape"], _BITS["horn"], _CAPES),
    *(_BITS[way] | capes for way in _BITS if way in TOLLED for capes in (0, _CAPES)),
)

# A way that is not the shortest of its kind is a detour past these multiples of the shortest
# toll-free way, or, if it is tolled, of the shortest way of all.
_PAST_FREE, _PAST_SHORTEST = 1.2, 1.5


@dataclass(frozen=True)
class _Network:
    nodes: NDArray[np.float64]
    ends: NDArray[np.int64]
    miles: NDArray[np.float64]
    passages: NDArray[np.int64]


def great_circle(start: ArrayLike, end: ArrayLike) -> Any:
    (lat, lon), (to_lat, to_lon) = np.radians(start).T, np.radians(end).T
    chord = np.sin((to_lat - lat) / 2) ** 2
    chord = chord + np.cos(lat) * np.cos(to_lat) * np.sin((to_lon - lon) / 2) ** 2
    return 2 * _EARTH_NM * np.arcsin(np.sqrt(np.minimum(chord, 1)))


def approach(position: Position) -> tuple[int, float]:
    """Return the node at which a port joins the lanes, and the straight miles to it."""
    network = _network()
    miles = great_circle(position, network.nodes)
    return int(miles.argmin()), float(miles.min())


def is_on_the_lakes(position: Position) -> bool:
    """Whether a port joins the lanes above Montreal, where the Seaway is the only way out."""
    north, east = _network().nodes[approach(position)[0]]
    return bool(
        (41.3 < north < 49.5 and -93 < east < -75) or (44 < north < 45.44 and -75 <= east < -73.5)
    )


def measure(positions: Sequence[Position]) -> dict[tuple[int, int], Lengths]:
    """Return every way between each pair ``i < j``, detours included."""
    nodes, offsets = map(np.array, zip(*map(approach, positions), strict=True))
    first, second = np.triu_indices(len(positions), 1)
    places = np.array(positions)
    straight = great_circle(places[first], places[second])
    found: list[Lengths] = [{} for _ in first]
    for opened in _SEARCHES:
        lanes, passed = _search(opened, nodes, first, second)
        miles = np.where(lanes > 0, lanes + offsets[first] + offsets[second], straight)
        for pair in np.flatnonzero(np.isfinite(miles)):
            # The path is named for what it passes, whatever was open to it.
            way = next((way for way, bit in _BITS.items() if passed[pair] & bit), "open")
            found[pair][way] = min(float(miles[pair]), found[pair].get(way, np.inf))
    return dict(zip(zip(first.tolist(), second.tolist(), strict=True), found, strict=True))


def without_detours(lengths: Lengths) -> Lengths:
    """Keep the shortest toll-free way, all that beat it, and those that come close."""
    free = min((nm for way, nm in lengths.items() if way not in TOLLED), default=np.inf)
    shortest = min(lengths.values(), default=np.inf)
    return {
        way: nm
        for way, nm in lengths.items()
        if nm <= free
        or (nm <= _PAST_FREE * free and (way not in TOLLED or nm <= _PAST_SHORTEST * shortest))
    }


def _search(opened: int, nodes: Any, first: Any, second: Any) -> tuple[Any, Any]:
    """Return the length of each pair's shortest path, and the passages on it."""
    network = _network()
    usable = network.passages & ~opened == 0
    shape = (len(network.nodes),) * 2
    ends = tuple(network.ends[usable].T)
    graph = csr_matrix((network.miles[usable], ends), shape)
    passages = csr_matrix((network.passages[usable], ends), shape)
    lengths, before = dijkstra(graph, indices=nodes, return_predecessors=True)
    # All paths are walked back at once, since 500 ports have 125,000 of them.
    passed, at = np.zeros(len(first), int), nodes[second]
    while (walking := np.flatnonzero(before[first, at] >= 0)).size:
        step = before[first[walking], at[walking]]
        passed[walking] |= np.asarray(passages[step, at[walking]]).ravel()
        at[walking] = step
    return lengths[first, nodes[second]], passed


@cache
def _network() -> _Network:
    edges = np.array(list(searoute.setup_M().edges()), dtype=float)[:, :, ::-1]
    lat, lon = edges[:, :, 0], (edges[:, :, 1] + 180) % 360 - 180

    def crosses(meridian: float, south: float, north: float) -> Any:
        is_across = (lon < meridian).sum(axis=1) == 1
        is_between = ((south < lat) & (lat < north)).all(axis=1)
        return is_across & is_between & (np.ptp(lon, axis=1) < 180)

    is_in_egypt = ((lon > 32) & (lon < 33)).all(axis=1)
    passages = {
        "suez": is_in_egypt & (lat.min(axis=1) < 30.5) & (lat.max(axis=1) > 30.5),
        "panama": crosses(-79.72, 8.95, 9.25),
        # Its waters reach from Novaya Zemlya to the Bering Strait.
        "nsr": ((lat > 66.5) & ((lon > 60) | (lon < -169))).any(axis=1),
        "cape": crosses(20, -90, -30),
        "horn": crosses(-70, -90, -50),
    }
    is_shut = (
        crosses(-105, 66, 90)  # the Northwest Passage
        | crosses(22.98, 37.85, 38.1)  # the Corinth Canal, too narrow for a bulk carrier
        | ((lon == -180).all(axis=1) & (lat.max(axis=1) > 65) & (np.ptp(lat, axis=1) > 0))  # land
    )
    # With longitudes in one range, the two sides of the date line share their nodes.
    points = np.stack([lat, lon], axis=2)[~is_shut].round(4) + 0.0
    nodes, ends = np.unique(points.reshape(-1, 2), axis=0, return_inverse=True)
    bits = np.sum([_BITS[way] * on_it for way, on_it in passages.items()], axis=0)[~is_shut]
    ends = ends.reshape(-1, 2)
    ends, kept = np.unique(np.vstack([ends, ends[:, ::-1]]), axis=0, return_index=True)
    miles = great_circle(nodes[ends[:, 0]], nodes[ends[:, 1]])
    return _Network(nodes, ends, miles, np.tile(bits, 2)[kept])
