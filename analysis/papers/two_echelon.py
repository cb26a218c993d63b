"""Shah, Gor and Jhaveri: raw material, a maker and a retailer, with several deliveries a cycle."""

import numpy as np

from analysis.papers.lanes import Symbols, balance, demand_margin, per_unit_time, share, slack
from analysis.papers.quadrature import Limit, exp_integral, integral
from analysis.papers.roots import rising_root
from analysis.papers.search import TIMES, descend, first_dip
from twin.errors import InputError
from twin.numerics.lanes import Array, Values

from .interface import Balance, Evaluation, Published, Series, Solution, StockPiece

_FITS = "the stock-out fits between deliveries (T4 <= T/n)"
_MOST_DELIVERIES = 200


class _Model(Symbols):
    def R(self, t: Array) -> Array:
        return self.a * (1 + self.b * t + self.c * t**2)

    def needed(self, end: Array, start: Limit = 0.0) -> Array:
        """The stock at `start` that meets demand until `end`."""
        return integral(lambda t: self.R(t) * np.exp(self.theta * (t - start)), start, end)

    def run_down(self, end: Array) -> Array:
        """The area of a stock that meets demand from 0 until `end`."""
        return integral(lambda t: self.R(t) * exp_integral(self.theta, t), 0, end)

    def build_up(self, stop: Array, end: Array) -> Array:
        """The area until `end` of a stock that is fed at the rate of demand from 0 until `stop`."""
        return integral(lambda t: self.R(t) * exp_integral(-self.theta, end - t), 0, stop)

    def totals(
        self, units: dict[str, Array], maker_area: Array, T3: Array, waiting: Array
    ) -> dict[str, Array]:
        return {
            "raw_ordering": self.A_mo,
            "raw_purchase": self.C_mr * units["raw_lot"],
            "raw_holding": self.h_mr * self.gamma * self.run_down(units["run_time"]),
            "setup": self.A_ms,
            "production": self.C_mf * units["produced"],
            "finished_holding": self.h_mf * maker_area,
            "rework": self.C_mrw * units["reworked"],
            "retail_ordering": self.n * self.A_r,
            "retail_purchase": self.n * self.C_r * units["delivery"],
            "retail_holding": self.n * self.h_r * self.run_down(T3),
            "backlog": self.n * self.pi_rB * waiting,
            "lost_sales": self.pi_rL * units["lost"],
        }


def _keeps_up(v: _Model, starts: Array, L: Array, owed: Array) -> Array:
    """The margin of what an unbroken run makes by each shipment over what is owed by then."""

    def moment(power: int) -> Array:
        return integral(lambda t: t**power * np.exp(v.theta * t), 0, L)

    # Demand is quadratic, so three moments give its integral over every interval.
    made = v.R(starts) * moment(0) + v.a * (v.b + 2 * v.c * starts) * moment(1) + v.a * v.c * moment(2)
    margins = slack(v.gamma * np.cumsum(made * np.exp(v.theta * starts), axis=0), owed)
    return np.min(np.where(starts < v.T - L / 2, margins, 1), axis=0)


@np.errstate(all="ignore")
def exact(values: Values) -> Evaluation:
    v = _Model(values)
    T, L = v.T, v.T / v.n
    T3 = np.clip(L - v.T4, 0, L)
    short = integral(v.R, T3, L)
    delivery = v.needed(T3) + v.B * short
    waiting = v.B * integral(lambda t: v.R(t) * (L - t), T3, L)

    whole = (v.n >= 1) & (v.n % 1 == 0)
    number = np.arange(1, np.max(v.n, where=whole, initial=1) + 1)[:, None]
    shipped, times = np.where(number <= v.n, delivery, 0), np.minimum(number, v.n) * L
    # Output and shipments are compared as their worth in stock at time 0.
    owed = np.cumsum(shipped * np.exp(v.theta * times), axis=0)
    keeps_up = _keeps_up(v, (number - 1) * L, L, owed)
    T1 = rising_root(
        lambda t: v.gamma * v.needed(t) - owed[-1],
        lambda t: v.gamma * v.R(t) * np.exp(v.theta * t),
        np.zeros_like(T),
        T,
    )
    maker_area = v.gamma * v.build_up(T1, T) - np.sum(shipped * exp_integral(-v.theta, T - times), axis=0)
    units = {
        "run_time": T1,
        "raw_lot": v.gamma * v.needed(T1),
        "produced": v.gamma * integral(v.R, 0, T1),
        "reworked": -v.d * v.gamma * integral(lambda t: v.R(t) * np.expm1(-v.mu * t), 0, T1),
        "delivery": delivery,
        "lost": v.n * (1 - v.B) * short,
    }
    return per_unit_time(
        T,
        v.totals(units, maker_area, T3, waiting),
        units,
        {
            _FITS: slack(L, v.T4),
            "production keeps up with the shipments": keeps_up,
            **demand_margin(v.a, v.a * v.b, v.a * v.c, np.maximum(L, T1)),
        },
        fill_rate=share(integral(v.R, 0, T3), integral(v.R, 0, L)),
        applies=whole & (keeps_up >= -1e-12),
    )


class _Printed(_Model):
    """The paper's phases, with demand's clock restarting in each."""

    def __init__(self, values: Values) -> None:
        super().__init__(values)
        self.T1 = (self.T2 + (self.b + self.theta) * self.T2**2 / 2) / (self.gamma - 1)
        self.T = self.T1 + self.T2
        self.T3 = self.T / self.n - self.T4

    def maker_area(self) -> Array:
        rising = (self.gamma - 1) * self.build_up(self.T1, self.T1)
        return rising + self.run_down(self.T2) - self.run_down(self.T3)


class TwoEchelon(Published):
    @np.errstate(all="ignore")
    def evaluate(self, values: Values) -> Evaluation:
        v = _Printed(values)
        T, T1, T3, T4 = v.T, v.T1, v.T3, v.T4
        final_rate = v.gamma * v.R(T1)
        units = {
            "run_time": T1,
            "raw_lot": v.gamma * v.needed(T1),
            "produced": final_rate * T1,
            "reworked": -v.d * final_rate * integral(lambda t: np.expm1(-v.mu * t), 0, T1),
            "delivery": v.needed(T3) + v.B * v.R(T4) * T4,
            "lost": v.n * (1 - v.B) * integral(v.R, 0, T4),
        }
        totals = v.totals(units, v.maker_area(), T3, v.B * integral(lambda t: v.R(t) * (T4 - t), 0, T4))
        raw = totals["raw_ordering"] + totals["raw_purchase"] + totals["raw_holding"]
        maker = totals["setup"] + totals["production"] + totals["finished_holding"] + totals["rework"]
        printed = {
            "T": T,
            "T1": T1,
            "T3": T3,
            "Q_rm": units["raw_lot"],
            "Q_m": units["produced"],
            "Q_r": units["delivery"],
            "cost_raw": raw / T,
            "cost_maker": maker / T,
            "cost_retailer": (sum(totals.values()) - raw - maker) / T,
        }
        margins = {_FITS: slack(T / v.n, T4), "production outruns demand (gamma > 1)": slack(v.gamma, 1)}
        return per_unit_time(T, totals, units | printed, margins, applies=v.gamma > 1)

    def stock(self, values: Values) -> list[StockPiece]:
        v = _Printed(values)
        runs_out, L = max(v.T3.item(), 0.0), (v.T / v.n).item()
        pieces = [
            StockPiece(0.0, runs_out, lambda t: v.needed(v.T3, t)),
            StockPiece(runs_out, L, np.zeros_like),
        ]
        return [piece for piece in pieces if piece.end > piece.start]

    def balances(self, values: Values) -> list[Balance]:
        v, units = _Printed(values), self.evaluate(values).quantities
        raw_spoiled = v.theta * v.gamma * v.run_down(v.T1)
        sold = integral(v.R, 0, v.T3) + v.B * integral(v.R, 0, v.T4)
        delivered = v.n * units["delivery"]
        return [
            balance("the raw material store", units["raw_lot"], units["produced"] + raw_spoiled),
            balance("the maker's store", units["produced"], delivered + v.theta * v.maker_area()),
            balance("the retailer's store", delivered, v.n * (sold + v.theta * v.run_down(v.T3))),
        ]

    @np.errstate(all="ignore")
    def series(self, values: Values) -> list[Series]:
        v = _Printed(values)

        def built(t: Array) -> Array:
            return (v.gamma - 1) * v.needed(t) * np.exp(-v.theta * t)

        peak = v.needed(v.T2)
        joined = rising_root(
            lambda t: built(t) - peak,
            lambda t: (v.gamma - 1) * v.R(t) - v.theta * built(t),
            0 * v.T1,
            10 * v.T1,
        )
        return [Series("the run time T1 as a series in T2 (equation 35)", v.T1.item(), joined.item())]


published = TwoEchelon()


def solve_deliveries(values: Values, n: int) -> Solution | None:
    """The best T2 and T4 for n deliveries. As in the paper, T4 may come out longer than T/n."""

    def cost(T2: Limit, T4: Limit) -> Array:
        return published.evaluate({**values, "n": n, "T2": T2, "T4": T4}).cost_rate

    dip = first_dip(cost(TIMES, TIMES / (2 * n)))
    if dip is None:
        return None
    T2 = TIMES[dip]
    found = descend(cost, [T2, T2 / (2 * n)], [T2, T2], [(T2 / 100, np.inf), (0, np.inf)])
    if found is None or found[0] < T2 / 99:
        return None
    return Solution({"n": n, "T2": float(found[0]), "T4": float(found[1])}, cost(*found).item())


def _feasible(values: Values, n: int) -> Solution | None:
    best = solve_deliveries(values, n)
    if best is None or published.evaluate({**values, **best.policy}).margins[_FITS].item() < 0:
        return None
    return best


def solve(values: Values) -> Solution:
    """Add deliveries, from one, until the cost stops falling or T3 turns negative (the paper's limit)."""
    best = _feasible(values, 1)
    if best is None:
        raise InputError(
            "the paper's method finds no policy at these values: its cost has no minimum with T4 <= T/n "
            "(it needs gamma above 1, costs for ordering and holding, and shortages that cost enough)"
        )
    for n in range(2, _MOST_DELIVERIES + 1):
        following = _feasible(values, n)
        if following is None or following.cost_rate >= best.cost_rate:
            return best
        best = following
    raise InputError(
        f"the paper's method finds no policy at these values: its cost still falls at {_MOST_DELIVERIES} "
        "deliveries a cycle (is the cost of a delivery, A_r, too small?)"
    )
