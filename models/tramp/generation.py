"""The commands init and generate, as one Python function."""

import json
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from decomp.core.arguments import require_choice, require_count
from decomp.core.formats import restore_problem
from decomp.core.problem import Problem
from decomp.core.text import check_writable, write_text
from decomp.experiments.calls import PathLike, optional_path
from decomp.models.tramp.case.writing import write_case
from decomp.models.tramp.cases import CASES
from decomp.models.tramp.generator import Sizes
from decomp.models.tramp.settings import generated
from decomp.parallel.team import team_of


def generate(
    case: str = "prog",
    seed: int = 1,
    *,
    nsr: bool = True,
    settings: Mapping[str, Any] | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    comm: Any = None,
    **sizes: float,
) -> Problem:
    """Draw a tramp instance as the paper does.

    Parameters
    ----------
    case, nsr
        One of the paper's five cases, and whether the Northern Sea Route is open.
    settings
        Values to override, as ``--set`` does.
    output
        A ``.json`` file to write it to, or else a folder for it as a case to edit.
    sizes
        As the flags of ``decomp generate``: ``vessels``, ``spot_candidates`` and so on.
    """
    require_choice("case", case, CASES)
    require_count("seed", seed, least=0)
    for name in sizes:
        require_choice("a size", name, (item.name for item in fields(Sizes)))
    given: dict[str, Any] = sizes
    overrides = {str(key): str(value) for key, value in (settings or {}).items()}
    document = generated(case, seed, Sizes(**given), nsr, overrides).to_document()
    if (path := optional_path("output", output)) is not None:
        with team_of(comm) as team:
            if path.suffix.lower() == ".json":
                team.on_root(lambda: write_instance(path, document, overwrite))
            else:
                team.on_root(lambda: write_case(path, document, seed, overwrite))
    return restore_problem("tramp", document)


def write_instance(path: Path, document: dict[str, Any], overwrite: bool) -> None:
    check_writable(path, overwrite)
    write_text(path, json.dumps(document, indent=1) + "\n")
