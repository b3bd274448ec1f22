"""Scenarios that a user's function builds, each on the rank that asks for it."""

import pickle
import sys
from collections.abc import Callable, Sequence
from contextlib import nullcontext, redirect_stdout
from dataclasses import dataclass, replace
from typing import Any

import cloudpickle
import numpy as np

from decomp.core.errors import InputError
from decomp.core.linear_model import Floats, LinearModel
from decomp.core.problem import conditional
from decomp.linear import conversion, user_code
from decomp.linear.recourse import Recourse, have_same_entries
from decomp.linear.scenario_set import ListedScenarios, ScenarioSet, spread
from decomp.scenarios.sampling import draw_scenarios


class Builder:
    """Calls the function, and keeps what this process has built. A few scenarios set the stages."""

    def __init__(
        self, build: Callable[[int], Any], count: int, first_stage: Sequence[str] | int
    ) -> None:
        self._build, self._first_stage, self._probes = build, first_stage, spread(count)
        self._path = list(sys.path)
        # A file's reader keeps its prints out of a command's output, which must last.
        self._is_diverted = sys.stdout is sys.stderr
        models, senses = zip(*map(self._model, self._probes), strict=True)
        self.maximize = senses[0]
        numbers = [index + 1 for index in self._probes]
        for number, sense in zip(numbers, senses, strict=True):
            self._require_sense(sense, number)
        if _outline(self._model(0)[0]) != _outline(models[0]):
            raise InputError(
                "scenario 1: built twice, it came out differently, so ranks would disagree; "
                "seed any random numbers with the scenario's index"
            )
        self.first, recourses = conversion.split_stages(models, first_stage, numbers)
        self._built = dict(zip(self._probes, recourses, strict=True))
        self._dissenters: set[int] = set()

    def __getstate__(self) -> dict[str, Any]:
        try:
            # Plain pickle takes no lambda and no nested function.
            build = cloudpickle.dumps(self._build)
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(
                f"the function that builds scenarios cannot be sent to another process: {error}"
            ) from None
        return vars(self) | {"_build": build, "_built": {i: self._built[i] for i in self._probes}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The function may come from a module that lies beside the user's file.
        sys.path.extend(folder for folder in state["_path"] if folder not in sys.path)
        vars(self).update(state, _build=pickle.loads(state["_build"]))

    def recourse(self, index: int) -> Recourse:
        if index not in self._built:
            model, sense = self._model(index)
            self._require_sense(sense, index + 1)
            own, agrees = conversion.recourse_of(model, self.first, self._first_stage, index + 1)
            if not agrees:
                self._dissenters.add(index)
            self._built[index] = conversion.sharing_names(own, self._built[0])
        return self._built[index]

    def dissents(self, index: int) -> bool:
        """Whether a scenario has first-stage rows of its own, in place of ``first``'s."""
        self.recourse(index)
        return index in self._dissenters

    def _model(self, index: int) -> tuple[LinearModel, bool]:
        output = redirect_stdout(sys.stderr) if self._is_diverted else nullcontext()
        with output, user_code.reported(f"building scenario {index + 1}"):
            source = self._build(index)
        return conversion.as_model(source, index + 1)

    def _require_sense(self, maximize: bool, number: int) -> None:
        if maximize != self.maximize:
            raise InputError(f"scenario {number}: its objective sense differs from scenario 1's")


@dataclass(frozen=True, eq=False)
class BuiltScenarios(ScenarioSet):
    """``indices`` are the function's arguments. Structure is judged from a fixed few of them."""

    builder: Builder
    indices: Sequence[int]
    weights: Floats

    @property
    def probabilities(self) -> Floats:
        return self.weights

    def recourse(self, scenario: int) -> Recourse:
        return self.builder.recourse(self.indices[scenario])

    def subset(self, scenarios: Sequence[int]) -> "BuiltScenarios":
        indices = [self.indices[scenario] for scenario in scenarios]
        return replace(self, indices=indices, weights=conditional(self.weights[list(scenarios)]))

    def sample(self, count: int, seed: int, stream: Sequence[int], latin: bool) -> "BuiltScenarios":
        picks = draw_scenarios(self.weights, count, seed, stream, latin)
        indices = [self.indices[pick] for pick in picks]
        return replace(self, indices=indices, weights=np.full(count, 1 / count))

    def support(self) -> int:
        return len(self.indices)

    def expectation(self) -> Recourse:
        every = [self.builder.recourse(index) for index in self.indices]
        return ListedScenarios(every, self.weights).expectation()

    def base(self) -> Recourse:
        return self.recourse(0)

    def surveyed(self) -> Sequence[int]:
        return spread(len(self.indices))

    def has_fixed_technology(self) -> bool:
        # A scenario that belies this gets the general oracle.
        base = self.base().technology
        return all(have_same_entries(self.recourse(s).technology, base) for s in self.surveyed())

    def needs_first_rows(self) -> bool:
        return not all(map(self.builder.dissents, self.indices))

    def has_common_structure(self) -> bool:
        return False

    def describe(self) -> str:
        return f"the problem's {len(self.indices)} scenarios"


def _outline(model: LinearModel) -> Any:
    return conversion.to_document(model), tuple(model.row_names)
