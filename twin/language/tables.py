"""What every table of a scenario file is made of."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, PlainValidator

from .formula import Formula

Term = Annotated[Formula, PlainValidator(Formula)]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Count = Annotated[int, Field(strict=True)]
ZERO, ONE = Formula(0), Formula(1)


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    def _takes(self, kind: str, needs: set[str], may: set[str], among: set[str]) -> None:
        """Refuse keys that this kind of table lacks, or would silently ignore."""
        given = self.model_fields_set & among
        if missing := sorted(needs - given):
            raise ValueError(f"'{kind}' needs {' and '.join(missing)}")
        if unused := sorted(given - needs - may):
            raise ValueError(f"'{kind}' does not use {' or '.join(unused)}")

    def _at_most_one(self, *keys: str) -> None:
        given = [key for key in keys if key in self.model_fields_set]
        if len(given) > 1:
            raise ValueError(f"give {given[0]} or {given[1]}, not both")


class Decision(Table):
    min: Term
    max: Term
    whole: bool = False
