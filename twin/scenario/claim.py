"""The `[claim]` table: what a paper says. The twin only stores it."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from twin.language.tables import Decision, Number, Table, Term


class Case(Table):
    when: Term | None = None
    value: Term
    name: str | None = None


def _one_case_unless_list(value: Any) -> Any:
    return value if isinstance(value, list) else [{"value": value}]


Cases = Annotated[list[Case], BeforeValidator(_one_case_unless_list), Field(min_length=1, max_length=20)]


class StockCurve(Table):
    start: Term
    end: Term
    level: Term


class Truncation(Table):
    truncated: Term
    full: Term


class Claim(Table):
    """What a paper says of this warehouse. The twin only stores it; analysis reads it."""

    formulas: str | None = None
    data: dict[str, Number] = {}
    optimum: dict[str, Number] = {}
    printed: dict[str, str | Number] = {}
    run: dict[str, Term] = {}
    define: dict[str, Term] = {}
    total: Cases | None = None
    lines: dict[str, Cases] = {}
    quantities: dict[str, Cases] = {}
    stock: list[StockCurve] = []
    units_in: Term | None = None
    units_out: Term | None = None
    series: list[Truncation] = []
    explore: dict[str, Decision] = {}
    sensitivity: list[str] = []
    tolerance: Annotated[Number, Field(gt=0, lt=1)] = 1e-5
