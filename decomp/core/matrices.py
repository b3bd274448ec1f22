"""Sparse rows as plain arrays. SciPy takes longer to import than a small problem takes to solve."""

from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

__all__ = ["Compressed", "entry_rows", "sparse"]


class _SparseModule:
    """Stands for ``scipy.sparse``, and imports it on first use."""

    def __getattr__(self, name: str) -> Any:
        # Tools probe a module's globals for special names.
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(import_module("scipy.sparse"), name)


if TYPE_CHECKING:
    from scipy import sparse
else:
    sparse = _SparseModule()


class Compressed(NamedTuple):
    """The parts of a CSR array, under SciPy's names."""

    data: NDArray[np.float64]
    indices: NDArray[np.int64]
    indptr: NDArray[np.int64]
    shape: tuple[int, int]

    @classmethod
    def from_dense(cls, matrix: NDArray[np.float64]) -> "Compressed":
        height, width = matrix.shape
        # A flat mask is searched several times as fast as a table of numbers.
        places = np.flatnonzero(matrix != 0)
        starts = places.searchsorted(np.arange(height + 1) * width)
        return cls(matrix.take(places), places % width, starts, (height, width))

    def canonical(self) -> "Compressed":
        """Sort each row, add up its repeated columns, and drop zeros."""
        height, width = self.shape
        places, owners = np.unique(entry_rows(self) * width + self.indices, return_inverse=True)
        sums = np.bincount(owners, self.data, len(places)).astype(float)
        places, sums = places[sums != 0], sums[sums != 0]
        starts = places.searchsorted(np.arange(height + 1) * width)
        return Compressed(sums, places % width, starts, self.shape)

    def above(self, other: "Compressed") -> "Compressed":
        return Compressed(
            np.append(self.data, other.data),
            np.append(self.indices, other.indices),
            np.append(self.indptr, self.indptr[-1] + other.indptr[1:]),
            (self.shape[0] + other.shape[0], self.shape[1]),
        )

    def times(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        terms = self.data * x[self.indices]
        return np.bincount(entry_rows(self), terms, self.shape[0]).astype(float, copy=False)

    def to_scipy(self) -> "sparse.csr_array":
        return sparse.csr_array((self.data, self.indices, self.indptr), shape=self.shape)


def entry_rows(matrix: "Compressed | sparse.csr_array") -> NDArray[np.int64]:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
