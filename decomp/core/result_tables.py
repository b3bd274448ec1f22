"""Tables of plans and second stages that need no knowledge of the model."""

from collections.abc import Sequence
from typing import Any

from decomp.core.table import Table

_PARTS = {"values": "value", "duals": "dual"}


def plan_table(plan: Any) -> Table:
    if isinstance(plan, dict):
        return Table("Plan", ["variable", "value"], list(plan.items()))
    if isinstance(plan, list) and all(isinstance(line, dict) for line in plan):
        keys = list(dict.fromkeys(key for line in plan for key in line))
        return Table("Plan", keys, [[line.get(key) for key in keys] for line in plan])
    return Table("Plan", ["plan"], [] if plan is None else [[plan]])


def second_stage_table(details: Sequence[Any]) -> Table:
    """One row for each named value and dual. Scenarios count from 1, as in every table."""
    rows = [
        [scenario, kind, name, number]
        for scenario, account in enumerate(details, start=1)
        if isinstance(account, dict)
        for part, kind in _PARTS.items()
        if isinstance(account.get(part), dict)
        for name, number in account[part].items()
    ]
    return Table("Second stage", ["scenario", "kind", "name", "value"], rows)


def scenario_table(values: Sequence[float | None], details: Sequence[Any]) -> Table:
    """Each scenario's value, with the numbers at the top of the model's account of it."""
    accounts = [account if isinstance(account, dict) else {} for account in details]
    accounts += [{}] * (len(values) - len(accounts))
    numbers = (k for account in accounts for k, v in account.items() if isinstance(v, int | float))
    keys = [key for key in dict.fromkeys(numbers) if key not in ("scenario", "value", "fault")]
    rows = [
        [number, value, *map(account.get, keys)]
        for number, (value, account) in enumerate(zip(values, accounts, strict=False), start=1)
    ]
    return Table("Scenarios", ["scenario", "value", *keys], rows)
