"""Singh and Sharma: production with rework, stock-dependent demand and two credit periods."""

from collections.abc import Callable

import numpy as np

from analysis.papers.lanes import Symbols, balance, per_unit_time, slack
from analysis.papers.quadrature import Limit, exp_integral, integral
from analysis.papers.search import TIMES, first_dip, least_between
from twin.errors import InputError
from twin.numerics.lanes import Array, Values

from .interface import Balance, Evaluation, Published, Solution, StockPiece


class _Model(Symbols):
    def __init__(self, values: Values) -> None:
        super().__init__(values)
        self.drain = drain = self.m + self.theta
        joined = np.log1p(np.expm1(drain * self.T) / self.k) / np.where(drain == 0, 1, drain)
        self.run_time = np.where(drain == 0, self.T / self.k, joined)

    def I1(self, t: Array) -> Array:
        return (self.k - 1) * self.a * exp_integral(-self.drain, t)

    def I2(self, t: Array) -> Array:
        return self.a * exp_integral(self.drain, self.T - t)

    def over_stock(self, f: Callable[[Array, Array], Array], start: Limit, end: Limit) -> Array:
        """The integral of f(t, stock) over the part of the cycle between start and end."""
        t1, end = self.run_time, np.maximum(start, end)
        rising = integral(lambda t: f(t, self.I1(t)), np.clip(start, 0, t1), np.clip(end, 0, t1))
        falling = integral(lambda t: f(t, self.I2(t)), np.clip(start, t1, self.T), np.clip(end, t1, self.T))
        return rising + falling

    def area(self, start: Limit, end: Limit) -> Array:
        return self.over_stock(lambda t, I: I, start, end)

    def evaluation(self, financed: Array, deposited: Array, fill_rate: Array | None = None) -> Evaluation:
        """The cycle, given its stock-time weighted by interest rate, and its sales times time on deposit."""
        t1, area = self.run_time, self.area(0, self.T)
        produced = self.k * self.a * t1
        reworked = -self.k * self.a * np.expm1(-self.alpha * t1 ** (self.beta + 1) / (self.beta + 1))
        return per_unit_time(
            self.T,
            {
                "ordering": self.C_A,
                "holding": self.C_h * area,
                "deterioration": self.C_d * self.theta * area,
                "production": self.C * produced,
                "purchase": self.C_p * produced,
                "rework": self.C_r * reworked,
                "interest_charged": self.C_p * financed,
                "interest_earned": -self.p * self.I_e * deposited,
            },
            {
                "run_time": t1,
                "produced": produced,
                "sold": self.a * self.T + self.m * area,
                "spoiled": self.theta * area,
                "reworked": reworked,
            },
            {"production keeps up with demand (k >= 1)": slack(self.k, 1)},
            fill_rate,
            applies=self.k >= 1,
        )


@np.errstate(all="ignore")
def exact(values: Values) -> Evaluation:
    v = _Model(values)
    financed = v.I_c1 * v.area(v.R, v.S) + v.I_c2 * v.area(np.maximum(v.R, v.S), v.T)
    deposited = v.over_stock(lambda t, I: (v.R - t) * (v.a + v.m * I), 0, v.R)
    return v.evaluation(financed, deposited, np.ones_like(v.T))


class TradeCredit(Published):
    cases = ("T <= R", "R <= T <= S", "T >= S")

    def evaluate(self, values: Values) -> Evaluation:
        return self.evaluate_case(values, self.case(values))

    @np.errstate(all="ignore")
    def evaluate_case(self, values: Values, case: Array | int) -> Evaluation:
        """The formula of one of `cases`, whether or not T lies in its range."""
        v = _Model(values)
        t1, T = v.run_time, v.T
        early = integral(lambda t: (t1 - t) * (v.a + v.m * v.I1(t)), 0, t1)
        late = integral(lambda t: (T - t) * (v.a + v.m * v.I2(t)), t1, np.where(case == 2, v.S, T))
        after_cycle = np.where(case == 0, (v.R - T) * (v.a * T + v.m * v.area(0, T)), 0)
        rate, since = np.choose(case, [0, v.I_c1, v.I_c2]), np.choose(case, [T, v.R, v.S])
        return v.evaluation(rate * integral(v.I2, since, T), early + late + after_cycle)

    def case(self, values: Values) -> Array:
        v = Symbols(values)
        return np.where(v.T <= v.R, 0, np.where(v.T < v.S, 1, 2))

    def stock(self, values: Values) -> list[StockPiece]:
        v = _Model(values)
        t1 = v.run_time.item()
        return [StockPiece(0.0, t1, v.I1), StockPiece(t1, v.T.item(), v.I2)]

    def balances(self, values: Values) -> list[Balance]:
        units = self.evaluate(values).quantities
        return [balance("the store", units["produced"], units["sold"] + units["spoiled"])]


published = TradeCredit()


def solve_case(values: Values, case: int) -> Solution | None:
    """The minimum of one case's formula, with T not held to that case's range, as in the paper's tables."""

    def cost(T: Limit) -> Array:
        return published.evaluate_case({**values, "T": T}, case).cost_rate

    dip = first_dip(cost(TIMES))
    if dip is None:
        return None
    T = least_between(cost, TIMES[dip - 1], TIMES[dip + 1])
    return Solution({"T": T}, cost(T).item())


def solve(values: Values) -> Solution:
    """The cheapest of the cases whose minimum lies in its own range, or else the cheapest boundary."""
    minima = [solve_case(values, case) for case in range(len(published.cases))]
    candidates = [
        minimum
        for case, minimum in enumerate(minima)
        if minimum is not None and published.case({**values, **minimum.policy}).item() == case
    ]
    if not candidates and any(minima):
        boundaries = [float(values[name]) for name in ("R", "S") if values[name] > 0]
        costs = [published.evaluate({**values, "T": T}).cost_rate.item() for T in boundaries]
        candidates = [Solution({"T": T}, cost) for T, cost in zip(boundaries, costs, strict=True)]
    if not candidates:
        raise InputError(
            "the paper's method finds no policy at these values: none of its three cases has a cheapest "
            "cycle length (it needs k above 1, and costs for both ordering and holding)"
        )
    return min(candidates, key=lambda candidate: candidate.cost_rate)
