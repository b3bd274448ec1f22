"""Tells whether stored work belongs to the inputs at hand."""

import hashlib
import json
from typing import Any

from decomp.core.errors import DecompError
from decomp.core.problem import Problem


def fingerprint(problem: Problem, request: Any) -> str:
    return digest([_identity(problem), request])


def digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()


def _identity(problem: Problem) -> Any:
    try:
        return [problem.format_name, problem.to_document()]
    except DecompError as error:
        # Cuts and weights are valid only for the data they came from, so nothing weaker will do.
        raise DecompError(f"{error}, which resuming needs: implement to_document") from None
