"""Finds the ports that a name, a UN/LOCODE or a position may stand for."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cache

import searoute

from decomp.models.tramp.sea.lanes import Position, great_circle
from decomp.models.tramp.sea.port_list import ALIASES, MISLEADING, PLACES, REGIONS, USUAL

# The list holds some ports twice, under two spellings or codes.
_SAME_PORT_NM = 25
_LETTERS = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "æ": "ae", "\u0131": "i", "'": ""})
_FILLERS = {"port", "puerto", "porto", "pt", "harbour", "harbor", "terminal", "the", "of", "de"}
_DEGREES = r"\s*([-+]?\d+(?:\.\d+)?)\s*°?\s*"
_POSITION = re.compile(rf"{_DEGREES}([NS]?)\s*[,; ]{_DEGREES}([EW]?)\s*", re.IGNORECASE)


@dataclass(frozen=True)
class Port:
    name: str
    country: str
    code: str
    position: Position

    def __str__(self) -> str:
        return f"{self.name}, {self.country} ({self.answer})" if self.code else self.answer

    @property
    def answer(self) -> str:
        """What names this port and no other."""
        if len(_distinct(_index().codes.get(self.code.lower(), []))) == 1:
            return self.code
        return "{:g},{:g}".format(*self.position)


@dataclass(frozen=True)
class Match:
    """One port is an answer, several a question. ``doubt`` says what was assumed."""

    ports: list[Port]
    doubt: str = ""


@dataclass
class _Index:
    names: dict[str, list[Port]] = field(default_factory=lambda: defaultdict(list))
    bare_names: dict[str, list[Port]] = field(default_factory=lambda: defaultdict(list))
    codes: dict[str, list[Port]] = field(default_factory=lambda: defaultdict(list))
    regions: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))


def words(text: str) -> list[str]:
    """Return a name's words without accents, letter case or punctuation."""
    letters = unicodedata.normalize("NFKD", text.casefold()).translate(_LETTERS)
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return ["st" if word == "saint" else word for word in re.findall(r"[^\W_]+", plain)]


def find(text: str) -> Match:
    if position := _position(text):
        return Match([Port("", "", "", position)])
    parts = words(text)
    # A name may be followed by its country, state or code, so try the longest name first.
    for length in range(len(parts), 0, -1):
        if not (ports := _named(parts[:length])):
            continue
        if not (rest := parts[length:]):
            return _usual(ports)
        if (narrowed := _within(ports, rest)) is not None:
            return Match(_distinct(narrowed))
        if parts[:length] == words(re.split(r"[,(/]", text)[0]):
            return Match(_distinct(ports), f"{' '.join(rest)!r} is no country or state known here")
    return Match([])


def nearest(text: str) -> list[Port]:
    """Return a few ports with names like ``text``."""
    names, parts = _index().names, words(re.split(r"[,(/]", text)[0])
    keys = get_close_matches("".join(parts), names, 3, 0.7)
    ports = [port for key in keys for port in names[key]]
    ports += [port for word in parts if len(word) > 3 for port in names.get(word, [])]
    return _distinct(ports)[:4]


def _position(text: str) -> Position | None:
    if not (found := _POSITION.fullmatch(text)):
        return None
    north = -abs(float(found[1])) if found[2].upper() == "S" else float(found[1])
    east = -abs(float(found[3])) if found[4].upper() == "W" else float(found[3])
    return (north, east) if abs(north) <= 90 and abs(east) <= 180 else None


def _named(parts: list[str]) -> list[Port]:
    index, key = _index(), "".join(parts)
    # "Port of Rosario" is Rosario, before it is Puerto del Rosario.
    return (
        index.names.get(key)
        or index.codes.get(key)
        or index.names.get(_bare(parts))
        or index.bare_names.get(_bare(parts), [])
    )


def _bare(parts: list[str]) -> str:
    return "".join(word for word in parts if word not in _FILLERS)


def _within(ports: list[Port], rest: list[str]) -> list[Port] | None:
    """Return the ports that ``rest`` allows; None if it does not end in a region or a code."""
    index = _index()
    for start in range(len(rest)):
        key = "".join(rest[start:])
        if key in index.regions:
            allowed = [port for port in ports if port.code[:2] in index.regions[key]]
            return (_within(allowed, rest[:start]) or allowed) if start else allowed
        if key in index.codes:
            return index.codes[key]
    return None


def _usual(ports: list[Port]) -> Match:
    ports = _distinct(ports)
    usual = [port for port in ports if port.code in USUAL.split()]
    if len(usual) != 1 or len(ports) == 1:
        return Match(ports)
    others = " or ".join(str(port) for port in ports if port not in usual)
    return Match(usual, f"not {others}")


def _distinct(ports: Iterable[Port]) -> list[Port]:
    kept: list[Port] = []
    for port in ports:
        if all(great_circle(port.position, other.position) > _SAME_PORT_NM for other in kept):
            kept.append(port)
    return kept


def _ports() -> list[Port]:
    # Terminals go first, since of two entries for one port theirs is the better placed.
    rows = sorted((row for _, row in searoute.setup_P().nodes(data=True)), key=lambda r: not r["t"])
    # A few rows name the wrong country, so each prefix gets the name that most of its rows have.
    counts = Counter((row["port"][:2], row["cty"]) for row in rows)
    countries = {
        prefix: name.replace("_", " ").title() for (prefix, name), _ in counts.most_common()[::-1]
    }
    replaced = {*PLACES, *MISLEADING.split()}
    places = [(code, *place) for code, place in PLACES.items()]
    places += [(r["port"], r["name"], r["y"], r["x"]) for r in rows if r["port"] not in replaced]
    return [
        Port(name.strip(), countries[code[:2]], code, (round(north, 3), round(east, 3)))
        for code, name, north, east in places
    ]


@cache
def _index() -> _Index:
    index = _Index()
    for port in _ports():
        index.codes[port.code.lower()].append(port)
        for region in (port.country, port.code[:2]):
            index.regions["".join(words(region))].add(port.code[:2])
        names = [port.name, re.split(r"[,(/]", port.name)[0]]
        for alias in filter(None, ALIASES.get(port.code, "").split(", ")):
            if alias.isupper():
                index.codes[alias.lower()].append(port)
            else:
                names.append(alias)
        for parts in map(words, dict.fromkeys(names)):
            index.names["".join(parts)].append(port)
            if bare := _bare(parts):
                index.bare_names[bare].append(port)
    for country, regions in REGIONS.items():
        for region in regions.split(", "):
            index.regions["".join(words(region))].add(country)
    return index
