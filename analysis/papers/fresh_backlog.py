"""Vandana and Sharma: stock that stays fresh for a time, full backlog and a credit period."""

import numpy as np

from analysis.papers.lanes import Symbols, balance, demand_margin, per_unit_time, share, slack
from analysis.papers.quadrature import Limit, integral, stock_path
from analysis.papers.search import least_between
from twin.errors import InputError
from twin.numerics.lanes import Array, Values

from .interface import Balance, Evaluation, Published, Series, Solution, StockPiece


class _Model(Symbols):
    def __init__(self, values: Values) -> None:
        super().__init__(values, backlog_earns=0)
        self.runs_out = np.clip(self.t1, 0, self.T)
        self.fresh_until = np.minimum(self.t_d, self.runs_out)
        self.paid_at = np.minimum(self.M, self.runs_out)
        self.backlogged = integral(self.D, self.runs_out, self.T)

    def D(self, t: Array) -> Array:
        return self.a + t * (self.b + self.c * t)

    def G(self, t: Array) -> Array:
        """The integral of the spoilage rate from t_d to a later t."""
        return self.alpha * np.maximum(t - self.t_d, 0) ** 2 / 2

    def ageing_stock(self, t: Array) -> Array:
        return integral(lambda s: self.D(s) * np.exp(self.G(s) - self.G(t)), t, self.runs_out)

    def ageing_area(self, since: Array) -> Array:
        return stock_path(lambda t: -self.D(t), self.G, self.runs_out, since).area()

    def fresh_stock(self, t: Limit) -> Array:
        return self.ageing_stock(self.fresh_until) + integral(self.D, t, self.fresh_until)

    def area(self, since: Limit) -> Array:
        start, end = np.minimum(since, self.fresh_until), self.fresh_until
        fresh = (end - start) * self.ageing_stock(end) + integral(
            lambda t: self.D(t) * (t - start), start, end
        )
        return fresh + self.ageing_area(np.maximum(since, end))

    def evaluation(self, spoiled: Array, deposited: Array, fill_rate: Array | None = None) -> Evaluation:
        """The cycle, given the units spoiled, and its sales from stock times their time on deposit."""
        opening = self.fresh_stock(0)
        deposited = deposited + self.backlog_earns * self.M * self.backlogged
        return per_unit_time(
            self.T,
            {
                "ordering": self.A,
                "holding": self.h * self.area(0),
                "backlog": self.s * integral(lambda t: self.D(t) * (self.T - t), self.runs_out, self.T),
                "deterioration": self.p1 * spoiled,
                "interest_charged": self.p1 * self.I_p * self.area(self.paid_at),
                "interest_earned": -self.p * self.I_e * deposited,
            },
            {
                "opening_stock": opening,
                "backlogged": self.backlogged,
                "lot": opening + self.backlogged,
                "spoiled": spoiled,
            },
            {
                "stock runs out within the cycle (t1 <= T)": slack(self.T, self.t1),
                **demand_margin(self.a, self.b, self.c, self.T),
            },
            fill_rate,
        )


@np.errstate(all="ignore")
def exact(values: Values) -> Evaluation:
    v = _Model(values)
    return v.evaluation(
        spoiled=integral(lambda t: v.D(t) * np.expm1(v.G(t)), v.fresh_until, v.runs_out),
        deposited=integral(lambda t: v.D(t) * (v.M - t), 0, v.paid_at),
        fill_rate=share(integral(v.D, 0, v.runs_out), integral(v.D, 0, v.T)),
    )


class _Printed(_Model):
    """The paper's stock (equation 3.5), with exp(g) taken as 1 + g and exp(-g) as 1 - g."""

    def g(self, t: Array) -> Array:
        return self.alpha * t * (t / 2 - self.t_d)

    def ageing_stock(self, t: Array) -> Array:
        return (1 - self.g(t)) * integral(lambda s: self.D(s) * (1 + self.g(s)), t, self.runs_out)

    def ageing_area(self, since: Array) -> Array:
        def held(t: Array) -> Array:
            """The integral of 1 - g from 0 to t."""
            return t - self.alpha * t**2 * (t / 6 - self.t_d / 2)

        return integral(lambda s: self.D(s) * (1 + self.g(s)) * (held(s) - held(since)), since, self.runs_out)


class FreshBacklog(Published):
    cases = ("M <= t_d", "t_d < M <= t1", "t1 < M")

    @np.errstate(all="ignore")
    def evaluate(self, values: Values) -> Evaluation:
        v = _Printed(values)
        after_stock_out = (v.M - v.paid_at) * integral(v.D, 0, v.runs_out)
        return v.evaluation(
            spoiled=v.fresh_stock(0) - integral(v.D, v.fresh_until, v.runs_out),
            deposited=integral(lambda t: t * v.D(t), 0, v.paid_at) + after_stock_out,
        )

    def case(self, values: Values) -> Array:
        v = Symbols(values)
        return np.where(v.t1 < v.M, 2, np.where(v.t_d < v.M, 1, 0))

    def stock(self, values: Values) -> list[StockPiece]:
        v = _Printed(values)
        fresh_until, runs_out = v.fresh_until.item(), v.runs_out.item()
        pieces = [
            StockPiece(0.0, fresh_until, v.fresh_stock),
            StockPiece(fresh_until, runs_out, v.ageing_stock),
            StockPiece(runs_out, v.T.item(), np.zeros_like),
        ]
        return [piece for piece in pieces if piece.end > piece.start]

    def balances(self, values: Values) -> list[Balance]:
        v = _Printed(values)
        # By equation 3.12. The tables' larger figure is a matter for the cost line, not for the stock.
        spoiled = v.ageing_stock(v.fresh_until) - integral(v.D, v.fresh_until, v.runs_out)
        return [balance("the store", v.fresh_stock(0) + v.backlogged, integral(v.D, 0, v.T) + spoiled)]

    def series(self, values: Values) -> list[Series]:
        v = _Printed(values)
        if v.fresh_until.item() == v.runs_out.item():
            return []
        worst = max(v.g(v.fresh_until).item(), v.g(v.runs_out).item(), key=abs)
        what = f"exp(g) as 1 + g, where g = alpha*t*(t/2 - t_d) reaches {worst:.3g}"
        return [Series(what, 1 + worst, float(np.exp(worst)))]


published = FreshBacklog()


def solve(values: Values) -> Solution:
    """The cheapest t1 in [0, T], over all of the paper's cases."""

    def cost(t1: Limit) -> Array:
        return published.evaluate({**values, "t1": t1}).cost_rate

    times = np.linspace(0, Symbols(values).T.item(), 65)
    costs = cost(times)
    if not np.isfinite(costs).all():
        raise InputError("the paper's method finds no policy at these values: it needs a cycle T above 0")
    best = int(np.argmin(costs))
    refined = least_between(cost, times[max(best - 1, 0)], times[min(best + 1, len(times) - 1)])
    t1 = min(refined, float(times[best]), key=lambda t: cost(t).item())
    return Solution({"t1": t1}, cost(t1).item())
