"""Reads a model written for mpi-sppy: ``scenario_creator`` and ``scenario_names_creator``."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from types import ModuleType
from typing import Any

from decomp.core.arguments import require_count
from decomp.core.errors import InputError
from decomp.linear import user_code
from decomp.linear.problem import LinearProblem
from decomp.linear.scenario_set import spread
from decomp.models.python import keywords

_COUNT = "num_scens"


@dataclass(frozen=True)
class _Creator:
    """Builds scenario ``i``, and holds it to what was assumed of it before it was built."""

    path: Path
    create: Callable[..., Any]
    names: list[str]
    arguments: dict[str, Any]
    first_stage: tuple[str, ...] = ()
    is_uniform: bool = False

    def __call__(self, index: int) -> Any:
        model, first_stage, probability = self.read(index)
        if set(first_stage) != set(self.first_stage):
            raise self._error(index, f"its root node has other variables than {self.names[0]}'s")
        if self.is_uniform and not self.is_even(probability):
            raise self._error(
                index,
                f"its probability is {probability:g}, though the scenarios built first were "
                "equally likely; define `problem` as a LinearProblem with its probabilities",
            )
        return model

    def is_even(self, probability: float) -> bool:
        return math.isclose(probability, 1 / len(self.names), rel_tol=1e-9)

    def read(self, index: int) -> tuple[Any, tuple[str, ...], float]:
        """Return a scenario's model, first-stage names and probability."""
        with user_code.reported(str(self.path)):
            model = self.create(self.names[index], **self.arguments)
        nodes = getattr(model, "_mpisppy_node_list", None)
        if not nodes:
            raise self._error(index, "it has no _mpisppy_node_list; call attach_root_node")
        if len(nodes) > 1:
            raise self._error(index, f"it has {len(nodes) + 1} stages; only two are supported")
        shared = [
            *nodes[0].nonant_vardata_list,
            *getattr(nodes[0], "nonant_ef_suppl_vardata_list", ()),
        ]
        probability = getattr(model, "_mpisppy_probability", None)
        if probability is None or (isinstance(probability, str) and probability == "uniform"):
            probability = 1 / len(self.names)
        if not isinstance(probability, Real):
            raise self._error(index, f"_mpisppy_probability is {probability!r}, not a number")
        return model, tuple(variable.name for variable in shared), float(probability)

    def _error(self, index: int, cause: str) -> InputError:
        return InputError(f"{self.path}: {self.names[index]}: {cause}")


def problem_of(path: Path, module: ModuleType, values: dict[str, Any]) -> LinearProblem:
    create, names = module.scenario_creator, _names(path, module, values.get(_COUNT))
    arguments = {k: v for k, v in values.items() if k != _COUNT or keywords.takes(create, k)}
    keywords.require_fit(path, "scenario_creator", create, arguments, given=1)
    creator = _Creator(path, create, names, arguments)
    probes = [creator.read(index)[1:] for index in spread(len(names))]
    # Only a built scenario tells its probability, so unequal ones cost a pass over all.
    is_uniform = all(creator.is_even(probability) for _, probability in probes)
    odds = None if is_uniform else [creator.read(index)[2] for index in range(len(names))]
    creator = replace(creator, first_stage=probes[0][0], is_uniform=is_uniform)
    try:
        problem = LinearProblem(creator, creator.first_stage, odds, count=len(names))
    except InputError as error:
        is_placed = str(error).startswith((str(path), str(path.absolute())))
        raise (error if is_placed else InputError(f"{path}: {error}")) from None
    if hasattr(module, "kw_creator"):
        logging.getLogger("decomp").warning(
            "%s: kw_creator is not called; scenario_creator gets its own defaults and --set", path
        )
    return problem


def _names(path: Path, module: ModuleType, count: Any) -> list[str]:
    if not hasattr(module, "scenario_names_creator"):
        raise InputError(f"{path}: has scenario_creator, but no scenario_names_creator")
    require_count(f"{path}: --set {_COUNT}", count)
    try:
        with user_code.reported(str(path)):
            names = list(module.scenario_names_creator(count))
    except InputError as error:
        if count is not None:
            raise
        raise InputError(f"{error}; give the number of scenarios as --set {_COUNT}=N") from None
    if not names:
        raise InputError(f"{path}: scenario_names_creator gives no names")
    return names
