"""What a case's settings say about reading its tables, and the warnings gathered on the way."""

from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from decomp.core.errors import InputError
from decomp.models.tramp.instance import Record


class Files(Record):
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["day-month", "month-day"] | None = None


@dataclass
class Context:
    files: Files = field(default_factory=Files)
    start: date | None = None
    is_first_version: bool = False
    in_workbook: bool = False
    warnings: list[str] = field(default_factory=list)

    def warn(self, place: str, cause: str) -> None:
        self.warnings.append(f"{place}: {cause}")

    def reject(self, place: str, cause: str, is_excused: bool) -> None:
        """Refuse, unless version 1 ignored the thing at fault: a case that ran must still run."""
        if not is_excused:
            raise InputError(f"{place}: {cause}")
        self.warn(place, f"{cause}; it is ignored")

    def how_to_set(self, key: str, values: str) -> str:
        """Word a setting, such as "files.decimal", for where this case keeps them."""
        if self.in_workbook:
            return f"set {key} to {values} on the settings sheet"
        section, _, name = key.rpartition(".")
        where = f"under [{section}] in" if section else "at the top of"
        return f"set {name} = {values} {where} the TOML file"
