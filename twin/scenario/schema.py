"""The tables and keys of a scenario file. docs/scenario-format.md describes each."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from twin import limits
from twin.language.tables import ONE, ZERO, Count, Decision, Number, Table, Term

from .claim import Claim

# What the processes do that can carry a price, and the table that each activity needs.
ACTIVITIES: dict[str, str | None] = {
    "time": None,
    **dict.fromkeys(("order", "bought", "sold", "lost", "held", "held_at_close")),
    **dict.fromkeys(("backlogged", "waiting", "waiting_at_close", "spoiled", "expired", "grown")),
    **dict.fromkeys(("run", "produced", "reworked"), "production"),
    **dict.fromkeys(("raw_order", "raw_bought", "raw_held"), "raw_material"),
    **dict.fromkeys(("shipment", "shipped", "plant_held"), "shipment"),
    **dict.fromkeys(("screened", "defective", "defective_held", "discarded"), "screening"),
}


def _check_chances(values: list[float], chances: list[float] | None) -> None:
    if chances is not None and (len(chances) != len(values) or min(chances) < 0 or sum(chances) <= 0):
        raise ValueError("chances needs one weight for each value, none negative and not all zero")


Amounts = Annotated[list[Annotated[Number, Field(ge=0)]], Field(min_length=1)]


class Units(Table):
    time: str = "period"
    goods: str = "units"
    money: str = "$"


class Cycle(Table):
    length: Term
    lasts_until: Term | None = None
    safety_stock: Term = ZERO
    lot: Term | None = None
    run_time: Term | None = None


class Review(Table):
    period: Term = ONE
    every: Term = ONE
    reorder_at: Term | None = None
    reorder_below: Term | None = None
    up_to: Term | None = None
    quantity: Term | None = None

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        self._at_most_one("reorder_at", "reorder_below")
        self._at_most_one("up_to", "quantity")
        if not (self.up_to or (self.quantity and (self.reorder_at or self.reorder_below))):
            raise ValueError("give up_to, or quantity with reorder_at")
        return self


class Draw(Table):
    """A value drawn anew for each lot or order. A plain formula is the fixed case."""

    distribution: Literal["fixed", "uniform", "exponential", "gamma", "beta", "choice"]
    mean: Term = ZERO
    sd: Term = ZERO
    low: Term = ZERO
    high: Term = ZERO
    values: Amounts = [0.0]
    chances: list[Number] | None = None

    @model_validator(mode="after")
    def _right_keys(self) -> Self:
        needs = {"uniform": "low high", "gamma": "mean sd", "beta": "mean sd", "choice": "values"}
        may = {"chances"} if self.distribution == "choice" else set()
        keys = set(type(self).model_fields) - {"distribution"}
        self._takes(self.distribution, set(needs.get(self.distribution, "mean").split()), may, keys)
        _check_chances(self.values, self.chances)
        return self


def _fixed_unless_table(value: Any) -> Any:
    return value if isinstance(value, dict) else {"distribution": "fixed", "mean": value}


Drawn = Annotated[Draw, BeforeValidator(_fixed_unless_table)]


class Noise(Table):
    distribution: Literal["poisson", "compound-poisson", "negative-binomial", "gamma", "normal", "history"]
    sd: Term = ZERO
    whole: bool = False
    values: Amounts = [1.0]
    chances: list[Number] | None = None

    @model_validator(mode="after")
    def _right_keys(self) -> Self:
        needs, may = {
            "poisson": ("", ""),
            "compound-poisson": ("values", "chances"),
            "history": ("values", ""),
            "negative-binomial": ("sd", ""),
        }.get(self.distribution, ("sd", "whole"))
        keys = {"sd", "whole", "values", "chances"}
        self._takes(self.distribution, set(needs.split()), set(may.split()), keys)
        _check_chances(self.values, self.chances)
        if not sum(size * chance for size, chance in zip(self.values, self.weights, strict=True)):
            raise ValueError("values cannot all be zero")
        return self

    @property
    def weights(self) -> list[float]:
        chances = self.chances or [1.0] * len(self.values)
        total = sum(chances)
        return [chance / total for chance in chances]


Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]


class Demand(Table):
    rate: Term
    clock: Literal["cycle", "calendar"] | None = None
    arrives: Literal["evenly", "at-once"] = "evenly"
    weekdays: Annotated[Amounts, Field(min_length=7, max_length=7)] | None = None
    first_weekday: Weekday = "monday"
    day: Annotated[Number, Field(gt=0)] | None = None
    noise: Noise | None = None


class Backlog(Table):
    share: Term = ONE


class Stock(Table):
    opening: Term | None = None
    shelf_life: Term | None = None
    issue: str = "fifo"


class Supply(Table):
    lead_time: Drawn


class Phase(Table):
    rate: Term
    until: Term | None = None
    demand_factor: Term | None = None


class Drift(Table):
    rate: Term
    share: Term
    drawn: bool | None = None


class Production(Table):
    rate: Term | None = None
    phases: list[Phase] = Field(default=[], max_length=20)
    defect_share: Term | None = None
    drift: Drift | None = None

    @model_validator(mode="after")
    def _rate_or_phases(self) -> Self:
        if bool(self.rate) == bool(self.phases):
            raise ValueError("give rate or phases, one of the two")
        if self.phases and (self.phases[-1].until or not all(phase.until for phase in self.phases[:-1])):
            raise ValueError("every phase but the last needs 'until'; the last one ends with the run")
        return self


class RawMaterial(Table):
    per_unit: Term = ONE
    spoilage: Term | None = None
    lot: Term | None = None


class Shipment(Table):
    deliveries: Term
    spoilage: Term | None = None


class Screening(Table):
    rate: Term
    defect_share: Drawn


class Deterioration(Table):
    rate: Term
    fresh: Term | None = None
    clock: Literal["cycle", "calendar", "age"] | None = None


class Amelioration(Table):
    rate: Term
    clock: Literal["cycle", "calendar", "age"] | None = None


class Tier(Table):
    after: Term
    rate: Term


class Credit(Table):
    due: Term
    sale_price: Term
    earn_rate: Term
    unit_value: Term
    tiers: list[Tier] = Field(default=[], max_length=20)
    backlog_earns: Term = ZERO


class Line(Table):
    price: Term
    per: str


class Cost(Line):
    forgone: bool = False


class Curve(Table):
    curve: Literal["logistic", "wright", "exponential"]
    start: Term | None = None
    limit: Term = ZERO
    rate: Term = ZERO
    offset: Term = ZERO
    exponent: Term = ZERO
    prior: Term | None = None
    forgetting: Term = ZERO

    @model_validator(mode="after")
    def _right_keys(self) -> Self:
        needs = {"logistic": {"rate", "offset"}, "wright": {"exponent"}, "exponential": {"rate"}}
        may = {"prior"} if self.curve == "wright" else set()
        self._takes(self.curve, needs[self.curve], may, {"rate", "offset", "exponent", "prior"})
        return self


class Run(Table):
    cycles: Annotated[Count, Field(ge=1, le=limits.CYCLES)] | None = None
    periods: Annotated[Count, Field(ge=1, le=limits.PERIODS)] | None = None
    warm_up: Annotated[Count, Field(ge=0, le=limits.PERIODS)] | None = None
    replications: Annotated[Count, Field(ge=1, le=limits.REPLICATIONS)] | None = None
    steps: Annotated[Count, Field(ge=1, le=limits.STEPS)] | None = None
    seed: Annotated[Count, Field(ge=0)] = 0
    discount: Term | None = None


class Document(Table):
    format: Count
    title: str = ""
    description: str = ""
    source: str = ""
    objective: Literal["cost", "profit"] | None = None
    to_fill: list[str] = []
    units: Units = Units()
    parameters: dict[str, Any] = {}
    decisions: dict[str, Decision] = {}
    requires: dict[str, str] = {}
    cycle: Cycle | None = None
    review: Review | None = None
    demand: Demand
    backlog: Backlog | None = None
    stock: Stock = Stock()
    supply: Supply | None = None
    production: Production | None = None
    raw_material: RawMaterial | None = None
    shipment: Shipment | None = None
    screening: Screening | None = None
    deterioration: Deterioration | None = None
    amelioration: Amelioration | None = None
    credit: Credit | None = None
    costs: dict[str, Cost] = {}
    revenue: dict[str, Line] = {}
    learning: dict[str, Curve] = {}
    run: Run = Run()
    claim: Claim | None = None
