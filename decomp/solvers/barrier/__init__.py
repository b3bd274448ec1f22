"""An interior-point method for LPs in which many scenarios choose among options.

Its answers are only guesses, from which callers compute their own bounds and plans. General
solvers do not see that the choices can be eliminated by hand, which leaves a small dense system.
"""

MOST_PARTS = 16
