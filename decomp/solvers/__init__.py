"""LP and MILP back ends behind one interface. Only this package imports a solver library."""

from decomp.solvers.backend import BackendModel, Probe, Solution, Strategy
from decomp.solvers.interface import LoadedModel, Solver

__all__ = ["BackendModel", "LoadedModel", "Probe", "Solution", "Solver", "Strategy"]
