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


def _without_labels(document: Any) -> Any:
    """Second-stage names change no answer, and the first release hashed without them."""
    kind = document.get("format") if isinstance(document, dict) else None
    if kind == "decomp-risk/1":
        return document | {"problem": _without_labels(document["problem"])}
    if kind == "decomp-linear/1":
        return {key: value for key, value in document.items() if key != "labels"}
    return document


def _identity(problem: Problem) -> Any:
    try:
        return [problem.format_name, _without_labels(problem.to_document())]
    except DecompError as error:
        # Cuts and weights are valid only for the data they came from, so nothing weaker will do.
        raise DecompError(f"{error}, which resuming needs: implement to_document") from None
