"""The `[claim]` table: what a paper says. The twin only stores it."""

import math
from decimal import Decimal
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainValidator

from twin.language.tables import Decision, Number, Table, Term


class Printed(float):
    """A number that remembers the digits with which it was written."""

    text: str

    @classmethod
    def of(cls, written: Any) -> "Printed":
        if isinstance(written, Printed):
            return written
        text = str(written).strip().replace("−", "-")
        try:
            number = cls(text.replace(",", ""))
        except ValueError:
            raise ValueError(f"'{text[:40]}' is not a number") from None
        if not math.isfinite(number):
            raise ValueError("a number here must be finite")
        number.text = text
        return number

    @property
    def digits(self) -> int:
        return len(Decimal(self.text.replace(",", "")).as_tuple().digits)

    @property
    def last_digit(self) -> float:
        """What one unit in the last place is worth. A printed zero is taken as exact."""
        return 10.0 ** int(Decimal(self.text.replace(",", "")).as_tuple().exponent) if self else 0.0


def _one_or_each(value: Any) -> Printed | list[Printed]:
    return [Printed.of(each) for each in value] if isinstance(value, list) and value else Printed.of(value)


def _dotted(table: Any) -> Any:
    """TOML reads the key `shop.holding` as a table within a table."""
    if not isinstance(table, dict):
        return table
    flat: dict[str, Any] = {}
    for name, value in table.items():
        inner = isinstance(value, dict) and "value" not in value
        flat |= {f"{name}.{key}": each for key, each in value.items()} if inner else {name: value}
    return flat


class Case(Table):
    when: Term | None = None
    value: Term
    name: str | None = None


def _one_case_unless_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value if isinstance(value, dict) else {"value": value}]


Cases = Annotated[list[Case], BeforeValidator(_one_case_unless_list), Field(min_length=1, max_length=20)]
NamedCases = Annotated[dict[str, Cases], BeforeValidator(_dotted)]


class StockCurve(Table):
    start: Term
    end: Term
    level: Term
    site: str | None = None


class Truncation(Table):
    truncated: Term
    full: Term


class Claim(Table):
    """What a paper says of this warehouse. The twin only stores it; analysis reads it."""

    formulas: str | None = None
    data: dict[str, Number] = {}
    optimum: dict[str, Annotated[Any, PlainValidator(_one_or_each)]] = {}
    printed: Annotated[
        dict[str, Annotated[Printed, PlainValidator(Printed.of)]], BeforeValidator(_dotted)
    ] = {}
    run: dict[str, Term] = {}
    define: dict[str, Term] = {}
    when: Term | None = None
    per: Literal["time", "cycle", "horizon", "forever"] = "time"
    discounted: bool | None = None
    total: Cases | None = None
    profit: Cases | None = None
    lines: NamedCases = {}
    accounts: dict[str, Cases] = {}
    quantities: NamedCases = {}
    stock: list[StockCurve] = []
    units_in: Term | None = None
    units_out: Term | None = None
    series: list[Truncation] = []
    explore: dict[str, Decision] = {}
    sensitivity: list[str] = []
    tolerance: Annotated[Number, Field(gt=0, lt=1)] = 1e-5
