"""LP and MILP back ends behind one interface. Only this package imports a solver library."""

from decomp.solvers.backend import Solution
from decomp.solvers.interface import LoadedModel, Solver

__all__ = ["LoadedModel", "Solution", "Solver"]
