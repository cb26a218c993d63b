"""What every table of a scenario file is made of."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, PlainValidator, ValidationInfo

from .formula import Formula, Range

UNBOUNDED = -1e308


def term(allowed: Range) -> PlainValidator:
    """Reads a key as a formula, in the vocabulary of its scenario."""

    def read(source: Any, info: ValidationInfo) -> Formula:
        return Formula(source, info.context, allowed)

    return PlainValidator(read)


Term = Annotated[Formula, term(Range(uses="length"))]
Signed = Annotated[Formula, term(Range(UNBOUNDED, uses="length"))]
Positive = Annotated[Formula, term(Range(zero=False))]
Share = Annotated[Formula, term(Range(most=1, uses="lot"))]
# These may depend on the size of the lot and, the last, on time.
LotTerm = Annotated[Formula, term(Range(uses="lot length"))]
SignedLotTerm = Annotated[Formula, term(Range(UNBOUNDED, uses="lot length"))]
Rate = Annotated[Formula, term(Range(uses="t lot length"))]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Count = Annotated[int, Field(strict=True)]
Amounts = Annotated[list[Annotated[Number, Field(ge=0)]], Field(min_length=1)]
ZERO, ONE = Formula(0), Formula(1)


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    def all_formulas(self) -> list[Formula]:
        return [formula for _, formula in formulas_in(self)]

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
    min: Annotated[Formula, term(Range(UNBOUNDED))]
    max: Annotated[Formula, term(Range(UNBOUNDED))]
    whole: bool = False


def formulas_in(item: Any, key: str = "") -> Iterator[tuple[str, Formula]]:
    """Every formula under a table, with its dotted key."""
    if isinstance(item, Formula):
        yield key, item
    elif isinstance(item, Table | dict | list):
        children = enumerate(item) if isinstance(item, list) else dict(item).items()
        for name, child in children:
            name = str(name).removesuffix("_") if isinstance(item, Table) else str(name)
            yield from formulas_in(child, f"{key}.{name}" if key else name)
