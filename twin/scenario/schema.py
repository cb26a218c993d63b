"""The tables and keys of a scenario file. docs/scenario-format.md describes each."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from twin import limits
from twin.language.formula import Formula, Range
from twin.language.tables import UNBOUNDED, Count, Decision, Rate, Table, Term, term
from twin.ledger.prices import Account, Cost, Revenue
from twin.mechanisms.backlog import Backlog
from twin.mechanisms.credit import Credit
from twin.mechanisms.demand import Demand
from twin.mechanisms.hazards import Amelioration, Deterioration
from twin.mechanisms.production import Production
from twin.mechanisms.screening import Screening
from twin.mechanisms.shelf import Stock
from twin.mechanisms.supply import Supply
from twin.policies.cycle import Plan
from twin.policies.review import Review
from twin.stock.site import Part
from twin.timing.cycles import Horizon
from twin.timing.learning import Curve

from .claim import Claim

_Rate = Annotated[Formula, term(Range(UNBOUNDED))]


class SiteTables(Table):
    """A line here registers a mechanism. Within a stage, mechanisms act in this order."""

    stock: Stock = Stock.model_construct()
    production: Production | None = None
    screening: Screening | None = None
    supply: Supply | None = None
    deterioration: Deterioration | None = None
    amelioration: Amelioration | None = None
    backlog: Backlog | None = None
    demand: Demand | None = None
    credit: Credit | None = None
    cycle: Plan | None = None
    review: Review | None = None

    costs: dict[str, Cost] = {}
    revenue: dict[str, Revenue] = {}

    def parts(self) -> list[Part]:
        return [table for name in SiteTables.model_fields if isinstance(table := getattr(self, name), Part)]


class NamedSite(SiteTables):
    count: Annotated[Formula, term(Range(1, limits.SITES, whole=True))] | None = None


class Units(Table):
    time: str = "period"
    goods: str = "units"
    money: str = "$"


class RawMaterial(Table):
    per_unit: Term | None = None
    spoilage: Rate | None = None
    lot: Term | None = None


class Shipment(Table):
    deliveries: Annotated[Formula, term(Range(1, limits.DELIVERIES, whole=True))]
    spoilage: Rate | None = None
    first: Literal["after-interval", "ready"] = "after-interval"


class Run(Table):
    cycles: Annotated[Count, Field(ge=1, le=limits.CYCLES)] | None = None
    periods: Annotated[Count, Field(ge=1, le=limits.PERIODS)] | None = None
    warm_up: Annotated[Count, Field(ge=0, le=limits.PERIODS)] | None = None
    replications: Annotated[Count, Field(ge=1, le=limits.REPLICATIONS)] | None = None
    steps: Annotated[Count, Field(ge=1, le=limits.STEPS)] | None = None
    seed: Annotated[Count, Field(ge=0)] = 0
    discount: Annotated[Formula, term(Range(most=1, zero=False))] | None = None
    discount_rate: _Rate | None = None
    inflation: _Rate | None = None

    @model_validator(mode="after")
    def _one_discount(self) -> Self:
        self._at_most_one("discount", "discount_rate")
        return self


class Document(SiteTables):
    """A one-store file has its site's tables at the top, and may add a maker and its raw material."""

    format: Count
    title: str = ""
    description: str = ""
    source: str = ""
    objective: Literal["cost", "profit"] | None = None
    to_fill: list[str] = []
    units: Units = Units.model_construct()
    parameters: dict[str, Any] = {}
    decisions: dict[str, Decision] = Field(default={}, max_length=limits.DECISIONS)
    requires: dict[str, str] = {}
    raw_material: RawMaterial | None = None
    shipment: Shipment | None = None
    sites: dict[str, NamedSite] = Field(default={}, max_length=limits.SITES)
    accounts: dict[str, Account] = {}
    learning: dict[str, Curve] = {}
    horizon: Horizon | None = None
    run: Run = Run.model_construct()
    claim: Claim | None = None
