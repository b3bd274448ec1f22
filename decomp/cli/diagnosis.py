"""The doctor command: what this installation can do."""

from argparse import Namespace
from collections import Counter

import numpy as np

from decomp.cli.console import print_json, print_text
from decomp.compiled.cache import cache_folder
from decomp.core.errors import DecompError
from decomp.core.linear_model import LinearModel
from decomp.parallel.launcher import library_version
from decomp.parallel.team import Team
from decomp.report.table import Table
from decomp.solvers import Solver
from decomp.store.environment import describe_environment

_FREE_LICENCE_VARIABLES = 2000


def doctor(arguments: Namespace, team: Team) -> int:
    facts = describe_environment(team)
    if not team.is_root:
        return 0
    try:
        facts["mpi"] = library_version()
    except DecompError as error:
        facts["mpi"] = f"not available, so one process only: {error}"
    facts["hosts"] = dict(Counter(facts["hosts"]))
    facts["highs"] = _refusal("highs", 1) or "works"
    facts["gurobi"] = _refusal("gurobi", 1) or "works, with no size limit found"
    if facts["gurobi"].startswith("works") and _refusal("gurobi", _FREE_LICENCE_VARIABLES + 1):
        facts["gurobi"] = f"works; the licence is limited to {_FREE_LICENCE_VARIABLES:,} variables"
    facts["compile_cache"] = str(cache_folder() or "none is writable; set DECOMP_CACHE_DIR")
    del facts["created"]
    if arguments.json:
        print_json(facts)
    else:
        for key in ("versions", "hosts"):
            facts[key] = ", ".join(f"{name}: {value}" for name, value in facts[key].items())
        rows = [[key.replace("_", " "), str(value)] for key, value in facts.items()]
        print_text(Table("Installation", ["item", "value"], rows).to_text())
    return int(facts["highs"] != "works")


def _refusal(solver: str, variables: int) -> str:
    """Return why the solver fails on a trivial model of this size, or an empty string."""
    model = LinearModel.from_arrays(np.ones(variables), np.ones((1, variables)), row_lower=1.0)
    try:
        status = Solver(solver).load(model).solve().status
    except (DecompError, ImportError) as error:
        return str(error)
    return "" if status == "optimal" else f"a trivial model ended as {status}"
