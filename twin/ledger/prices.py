"""The tables that put a price, or an amount of something other than money, on an activity."""

from collections.abc import Iterator
from typing import Annotated, Self

from pydantic import Field, model_validator

from twin.language.formula import Formula, Range
from twin.language.tables import UNBOUNDED, Table, term

from .books import Line

_USES = "t date lot length"
_Cost = Annotated[Formula, term(Range(uses=_USES))]
_Signed = Annotated[Formula, term(Range(UNBOUNDED, uses=_USES))]
_Amount = Annotated[Formula, term(Range())]


class Revenue(Table):
    price: _Signed
    per: str


class Cost(Table):
    price: _Cost
    per: str
    forgone: bool = False


class Emitter(Table):
    amount: _Signed
    per: str
    site: str | None = None


class Account(Table):
    """Something other than money, such as emissions. `cap` and `limit` are per unit of time."""

    from_: list[Emitter] = Field(alias="from", min_length=1, max_length=50)
    price: Annotated[Formula, term(Range(uses="date"))] | None = None
    cap: _Amount | None = None
    sell_price: _Amount | None = None
    limit: Annotated[Formula, term(Range(UNBOUNDED))] | None = None

    @model_validator(mode="after")
    def _priced_cap(self) -> Self:
        if self.cap and not self.price:
            raise ValueError("a cap is traded against, so it needs a price; use limit for a hard one")
        if self.sell_price and not (self.cap and self.price and not self.price.variables):
            raise ValueError("sell_price needs a cap, and a price that does not move with the date")
        return self

    def lines(self, name: str, emitter: Emitter) -> Iterator[Line]:
        amount = emitter.amount
        yield Line(f"accounts.{name}", emitter.per, amount)
        if self.price:
            yield Line(
                f"costs.{name}",
                emitter.per,
                amount.like(f"({self.price.text}) * ({amount.text})"),
                on_terms=False,
            )

    def allowance(self, name: str) -> Iterator[Line]:
        if self.price and self.cap:
            sold = self.from_[0].amount.like(f"-({self.price.text}) * ({self.cap.text})")
            yield Line(f"costs.{name}", "time", sold)
