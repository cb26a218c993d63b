"""Hatibaruah and Saha: stock that both grows and spoils, made at two levels of production."""

import numpy as np

from analysis.papers.lanes import Symbols, balance, demand_margin, per_unit_time, slack
from analysis.papers.quadrature import Function, Limit, integral, stock_path
from analysis.papers.roots import rising_root
from analysis.papers.search import TIMES, descend, first_dip
from twin.errors import InputError
from twin.numerics.lanes import Array, Values

from .interface import Balance, Evaluation, Published, Series, Solution, StockPiece


class _Model(Symbols):
    def __init__(self, values: Values) -> None:
        super().__init__(values, rational=0)
        effort = self.gamma * self.xi
        self.exposure = np.where(self.rational != 0, 1 / (1 + effort), np.exp(-effort))

    def D(self, t: Array) -> Array:
        return self.u + t * (self.v + self.w * t)

    def demanded(self, t: Array) -> Array:
        return t * (self.u + t * (self.v / 2 + self.w * t / 3))

    def spoilage(self, t: Array) -> Array:
        """The integral of the spoilage rate from 0 to t."""
        return self.exposure * self.x * (self.y != 0) * t**self.y

    def growth(self, t: Array) -> Array:
        """The integral of the growth rate from 0 to t."""
        return self.alpha * (self.beta != 0) * t**self.beta

    def G(self, t: Array) -> Array:
        return self.spoilage(t) - self.growth(t)

    def evaluation(
        self, T1: Array, T2: Array, area: Array, units: dict[str, Array], fill_rate: Array | None = None
    ) -> Evaluation:
        first = self.demanded(T1)
        during_run = first + self.a * (self.demanded(T2) - first)
        produced, sold = self.lam * during_run, during_run + self.demanded(self.T) - self.demanded(T2)
        return per_unit_time(
            self.T,
            {
                "ordering": self.C1,
                "production": self.C2 * produced,
                "deterioration": self.C3 * units["spoiled"],
                "amelioration": self.C4 * units["grown"],
                "holding": self.h * area,
                "preservation": self.xi * self.T,
            },
            {"run_time": T2, "produced": produced, "sold": sold, **units},
            {
                "the run reaches its second level (T2 >= T1)": slack(T2, self.T1),
                "the run ends within the cycle (T2 <= T)": slack(self.T, T2),
                "production keeps up with demand (lam >= 1)": slack(self.lam, 1),
                **demand_margin(self.u, self.v, self.w, self.T),
            },
            fill_rate,
            applies=self.lam >= 1,
        )


def _stop_time(v: _Model) -> Array:
    """When the run must stop for its stock to last until T; before T1 if the first level makes enough."""
    highest = np.max(v.G(np.linspace(0, 1, 33)[:, None] * v.T), axis=0)

    def worth(t: Array) -> Array:
        """Demand at t as stock at one fixed time, chosen so that nothing overflows."""
        return v.D(t) * np.exp(v.G(t) - highest)

    T1 = np.minimum(v.T1, v.T)
    first = (v.lam - 1) * integral(worth, 0, T1)
    early = first >= integral(worth, T1, v.T)
    start, end = np.where(early, 0, T1), np.where(early, T1, v.T)
    before, surplus = np.where(early, 0, first), np.where(early, 1, v.a) * (v.lam - 1)
    return rising_root(
        lambda t: before + surplus * integral(worth, start, t) - integral(worth, t, v.T),
        lambda t: (surplus + 1) * worth(t),
        start,
        end,
    )


@np.errstate(all="ignore")
def exact(values: Values) -> Evaluation:
    v = _Model(values)
    T2 = np.where(v.lam == 1, v.T, _stop_time(v))
    T1 = np.minimum(v.T1, T2)
    first = stock_path(lambda t: (v.lam - 1) * v.D(t), v.G, np.zeros_like(T1), T1)
    second = stock_path(lambda t: v.a * (v.lam - 1) * v.D(t), v.G, T1, T2, first.closing)
    last = stock_path(lambda t: -v.D(t), v.G, v.T, T2)

    def area(rate: Function | None = None) -> Array:
        return first.area(rate) + second.area(rate) + last.area(rate)

    units = {
        "grown": area(lambda t: v.beta * v.growth(t) / t),
        "spoiled": area(lambda t: v.y * v.spoilage(t) / t),
        "stock_at_stop": second.closing,
    }
    return v.evaluation(T1, T2, area(), units, np.ones_like(T2))


class _Printed(_Model):
    """The paper's first-order stock: forward from 0 until T2, and backward from T after it."""

    def made(self, weight: Function, T1: Array, end: Array) -> Array:
        """The net inflow of the run until `end`, weighted, with the second level from T1 on."""
        first = integral(lambda s: self.D(s) * weight(s), 0, T1)
        return (self.lam - 1) * (first + self.a * integral(lambda s: self.D(s) * weight(s), T1, end))

    def forward(self, t: Array) -> Array:
        return self.made(lambda s: 1 + self.G(s) - self.G(t), np.minimum(self.T1, t), t)

    def backward(self, t: Array) -> Array:
        return integral(lambda s: self.D(s) * (1 + self.G(s) - self.G(t)), t, self.T)

    def over_stock(self, until_stop: Function) -> Array:
        """An integral over the stock, given what a unit that enters at s adds to it between s and T2."""
        after = integral(lambda s: self.D(s) * until_stop(s), self.T2, self.T)
        return self.made(until_stop, self.T1, self.T2) - after

    def G_integral(self, t: Array) -> Array:
        return t * (self.spoilage(t) / (self.y + 1) - self.growth(t) / (self.beta + 1))


class Amelioration(Published):
    @np.errstate(all="ignore")
    def evaluate(self, values: Values) -> Evaluation:
        v = _Printed(values)
        T2 = v.T2
        area = v.over_stock(lambda s: (T2 - s) * (1 + v.G(s)) - v.G_integral(T2) + v.G_integral(s))
        units = {
            "grown": v.over_stock(lambda s: v.growth(T2) - v.growth(s)),
            "spoiled": v.over_stock(lambda s: v.spoilage(T2) - v.spoilage(s)),
            "S1": v.forward(v.T1),
            "S2": v.backward(T2),
        }
        return v.evaluation(v.T1, T2, area, units)

    def stock(self, values: Values) -> list[StockPiece]:
        v = _Printed(values)
        T2 = v.T2.item()
        return [StockPiece(0.0, T2, v.forward), StockPiece(T2, v.T.item(), v.backward)]

    def balances(self, values: Values) -> list[Balance]:
        v, units = _Printed(values), self.evaluate(values).quantities
        units_in, units_out = units["produced"] + units["grown"], units["sold"] + units["spoiled"]
        return [balance("the store", units_in, units_out, jump=v.backward(v.T2) - v.forward(v.T2))]

    def series(self, values: Values) -> list[Series]:
        v = _Printed(values)
        G = v.G(np.linspace(0, v.T.item(), 257))
        worst = float(G[np.argmax(np.abs(G))])
        what = f"exp(G) as 1 + G, where G, spoilage less growth so far, reaches {worst:.3g}"
        return [Series(what, 1 + worst, float(np.exp(worst)))]


published = Amelioration()


def solve(values: Values) -> Solution:
    """The first local minimum in T, with T1 <= T2 <= T and 0 <= xi <= xi_max."""
    v = Symbols(values, xi_max=np.inf)
    T1, cap, gamma = v.T1.item(), v.xi_max.item(), v.gamma.item()
    if not cap >= 0:
        raise InputError(f"the cap on preservation spend, xi_max, must be 0 or more, not {cap:g}")

    def policy(rest: Array, part: Limit, xi: Limit) -> dict[str, Limit]:
        """The run takes a `part` of the `rest` of the cycle after T1, which makes the limits a box."""
        return {"T2": T1 + part * rest, "T": T1 + rest, "xi": xi}

    def cost(rest: Array, part: Limit, xi: Limit) -> Array:
        return published.evaluate({**values, **policy(rest, part, xi)}).cost_rate

    spend = 1 / gamma if gamma > 0 else 1.0
    rests = TIMES[::2]
    for xi in np.minimum(spend * np.array([1, 5]), cap):
        # The formula falls without limit for long cycles at some parts, so each has its own first dip.
        scans = {part: cost(rests, part, xi) for part in (0.0, 0.3, 0.6, 0.9)}
        dips = [(scan[dip], rests[dip], part) for part, scan in scans.items() if (dip := first_dip(scan))]
        for _, rest, part in sorted(dips):
            found = descend(cost, [rest, part, xi], [rest, 1, spend], [(0, 2 * rest), (0, 1), (0, cap)])
            if found is not None and found[0] < 1.999 * rest:
                best = {name: float(x) for name, x in policy(*found).items()}
                return Solution(best, cost(*found).item())
    raise InputError(
        "the paper's method finds no policy at these values: its cost has no minimum with T beyond T1 "
        "(it needs lam of at least 1, and growth slow enough for its series)"
    )
