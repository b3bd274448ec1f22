"""An instance's distinct cargoes as columns, which every part of the inspection works on."""

from collections.abc import Sequence
from functools import cache, cached_property
from itertools import chain
from operator import attrgetter
from typing import NamedTuple, TypeAlias

import numpy as np

from decomp.core.linear_model import Floats
from decomp.models.tramp.dates import day_text
from decomp.models.tramp.instance import Cargo, Distance, Instance
from decomp.models.tramp.validation import Place
from decomp.scenarios import case_data

Lane: TypeAlias = tuple[frozenset[str], str]

_CONTENT = attrgetter(*Cargo.model_fields)


class Finding(NamedTuple):
    """``place`` is that of the first instance of the fault."""

    place: Place
    text: str


class Survey:
    """``cargoes`` are the contracts, and then each spot cargo once, however often it is listed."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self._pool: Sequence[Cargo] = instance.spot_pool.cargoes if instance.spot_pool else ()
        spots: dict[tuple[object, ...], Cargo] = {}
        for cargo in chain(self._pool, *(s.spot_cargoes for s in instance.scenarios)):
            spots.setdefault(_CONTENT(cargo), cargo)
        self.cargoes: list[Cargo] = [*instance.contract_cargoes, *spots.values()]
        self.is_contract = np.arange(len(self.cargoes)) < len(instance.contract_cargoes)
        self._columns: dict[str, Floats] = {}
        ends = [list(map(attrgetter(end), self.cargoes)) for end in ("origin", "destination")]
        called = dict.fromkeys(chain((vessel.port for vessel in instance.vessels), *ends))
        self.ports = {port: index for index, port in enumerate(called)}
        self.origins, self.destinations = (
            np.array([self.ports[port] for port in names], dtype=np.intp) for names in ends
        )
        manned = {vessel.type for vessel in instance.vessels}
        self.types = [kind for kind in instance.vessel_types if kind.name in manned]

    def column(self, field: str) -> Floats:
        """Return a number for each cargo; NaN where it has none."""
        if field not in self._columns:
            self._columns[field] = np.array(list(map(attrgetter(field), self.cargoes)), dtype=float)
        return self._columns[field]

    def tables(self) -> list[tuple[str, np.ndarray]]:
        """Return what a cargo of each table is called, and which cargoes are its."""
        return [("contract", self.is_contract), ("spot cargo", ~self.is_contract)]

    def place(self, index: int) -> Place:
        if self.is_contract[index]:
            return ("contract_cargoes", int(index))
        listed = (
            (("scenarios", number, "spot_cargoes"), scenario.spot_cargoes)
            for number, scenario in enumerate(self.instance.scenarios)
        )
        return next(
            (*table, row)
            for table, cargoes in chain([(("spot_pool", "cargoes"), self._pool)], listed)
            for row, cargo in enumerate(cargoes)
            if cargo is self.cargoes[index]
        )

    def day(self, day: float) -> str:
        return day_text(self.instance.start_date, day)

    @cached_property
    def has_papers_network(self) -> bool:
        return set(map(lane_of, self.instance.distances)) == papers_miles().keys()


def lane_of(row: Distance) -> Lane:
    return frozenset((row.origin, row.destination)), row.route


@cache
def papers_miles() -> dict[Lane, float]:
    return {(frozenset((r["from"], r["to"])), r["route"]): r["nm"] for r in case_data.distances()}
