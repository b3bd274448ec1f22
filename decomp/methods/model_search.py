"""A model's own search, for instances on which the L-shaped tree is not enough."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from decomp.methods.session import Session


class ModelSearch(ABC):
    """Takes a run over from ``LShaped``, whose incumbent and bound it inherits.

    It does so only if all of that method's settings are at their defaults.
    """

    patience: int = 0
    """The rounds that the tree gets first."""

    @abstractmethod
    def run(self, session: "Session") -> str:
        """As ``Method.run``. ``session.state`` may be the tree's."""
