"""What a result was made from, and on what."""

from collections.abc import Iterator
from typing import Any

from decomp.core.table import Table
from decomp.store.record import Record


def warnings_of(record: Record) -> list[str]:
    return list(map(str, record.inputs.get("warnings") or ()))


def given(record: Record) -> Iterator[Table]:
    if warnings := warnings_of(record):
        yield Table("Warnings", ["warning"], [[warning] for warning in warnings])
    if overrides := record.inputs.get("overrides"):
        rows = [[key, phrase(value)] for key, value in overrides.items()]
        yield Table("Overrides", ["setting", "value"], rows, "These replace what the files say.")


def provenance(record: Record) -> Table:
    facts = {"input": record.inputs["source"], "files": record.inputs.get("files")}
    facts |= record.environment | record.request
    facts["hosts"] = sorted(set(facts["hosts"]))
    rows = [[key, phrase(value)] for key, value in facts.items() if value and key != "plan"]
    return Table("Provenance", ["item", "value"], rows)


def phrase(value: Any, nested: bool = False) -> str:
    if isinstance(value, dict):
        shown = {key: member for key, member in value.items() if member not in (None, {})}
        text = ", ".join(f"{key} {phrase(member, True)}" for key, member in shown.items())
    elif isinstance(value, list):
        text = ", ".join(phrase(member, True) for member in value)
    else:
        return str(value)
    return f"({text})" if nested else text
