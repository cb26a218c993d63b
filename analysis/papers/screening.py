"""Shah, Chaudhari and Jani: a lot with defectives is screened while it sells and spoils."""

from itertools import product

import numpy as np

from analysis.papers.lanes import (
    Symbols,
    balance,
    demand_margin,
    least_of_quadratic,
    per_unit_time,
    share,
    slack,
)
from analysis.papers.quadrature import Function, Limit, integral
from analysis.papers.roots import rising_root
from analysis.papers.search import cost_and_slopes, stationary_point
from twin.errors import InputError
from twin.numerics.lanes import Array, Values

from .interface import Balance, Evaluation, Published, Solution, StockPiece


class _Model(Symbols):
    def __init__(self, values: Values) -> None:
        super().__init__(values, j=1)
        self.defect_share = self.P if "P" in self else self.tau / (self.eta + np.exp(self.gamma * self.j))
        self.exposure = 1 / (1 + self.mu * self.u)

    def R(self, t: Array) -> Array:
        return self.a * (1 + self.b * t - self.c * t**2)

    def x(self, t: Array) -> Array:
        return self.alpha + self.beta * t

    def screened(self, t: Array) -> Array:
        return self.alpha * t + self.beta * t**2 / 2

    def G(self, t: Limit) -> Array:
        """The integral of the spoilage rate from 0 to t."""
        return -self.exposure * np.log1p(-t / (1 + self.m))

    def held(self, since: Limit, t: Array) -> Array:
        """The stock's area, from `since` on, that one unit leaving at t accounts for."""
        power, life = 1 + self.exposure, 1 + self.m - t
        return life * np.expm1(power * np.log1p((t - since) / life)) / power

    def totals(self, lot: Array, area: Array, defective_area: Array) -> dict[str, Array]:
        return {
            "ordering": self.A,
            "purchase": self.C * lot,
            "screening": self.d * lot,
            "holding": self.h_g * area,
            "holding_defective": self.h_d * defective_area,
            "preservation": self.u * self.T,
        }

    def margins(self) -> dict[str, Array]:
        return {
            "the cycle ends within the item's life (T <= m)": slack(self.m, self.T),
            **demand_margin(self.a, self.a * self.b, -self.a * self.c, self.T),
        }


@np.errstate(all="ignore")
def exact(values: Values) -> Evaluation:
    v = _Model(values)
    P, T, zero = v.defect_share, v.T, np.zeros_like(v.T)

    def line_needs(end: Array) -> Array:
        """The opening stock that feeds the line until `end`."""
        return integral(lambda t: v.x(t) * np.exp(v.G(t)), 0, end)

    # A fast line: the lot, screened by t1, covers demand until T and the defectives until t1.
    demand_needs = integral(lambda t: v.R(t) * np.exp(v.G(t)), 0, T)
    t1 = rising_root(
        lambda t: v.screened(t) - P * line_needs(t) - demand_needs,
        lambda t: v.x(t) * (1 - P * np.exp(v.G(t))),
        zero,
        T,
    )
    in_time = slack(v.screened(T), P * line_needs(T) + demand_needs)
    lead = ((1 - P) * v.alpha - v.a, (1 - P) * v.beta - v.a * v.b, v.a * v.c)
    size = np.maximum((1 - P) * v.alpha + v.a, np.finfo(float).tiny)
    faster = least_of_quadratic(*lead, t1) / size
    slower = least_of_quadratic(-lead[0], -lead[1], -lead[2], T) / size
    slow = slower > 0

    # A slow line: it runs all cycle, and all that leaves the stock passes through it.
    t1 = np.where(slow, T, t1)
    lot = v.screened(t1)
    empty = rising_root(lambda t: line_needs(t) - lot, lambda t: v.x(t) * np.exp(v.G(t)), zero, slow * T)
    sales_end, removals_end = np.where(slow, empty, T), np.where(slow, empty, t1)

    def sales(t: Array) -> Array:
        return np.where(slow, (1 - P) * v.x(t), v.R(t))

    def over_outflow(weight: Function) -> Array:
        removed = P * integral(lambda t: v.x(t) * weight(t), 0, removals_end)
        return removed + integral(lambda t: sales(t) * weight(t), 0, sales_end)

    sold = integral(sales, 0, sales_end)
    defective_area = P * integral(lambda t: v.x(t) * (t1 - t), 0, removals_end)
    return per_unit_time(
        T,
        v.totals(lot, over_outflow(lambda t: v.held(0, t)), defective_area),
        {
            "lot": lot,
            "screening_time": t1,
            "defective": P * v.screened(removals_end),
            "sold": sold,
            "spoiled": over_outflow(lambda t: np.expm1(v.G(t))),
        },
        {
            **v.margins(),
            "the line is not slower than demand for only part of the cycle": np.maximum(faster, slower),
            "a line that keeps up screens the lot within the cycle": np.where(slow, 1, in_time),
        },
        fill_rate=share(sold, integral(v.R, 0, T)),
        applies=(slow | ((faster >= 0) & (in_time >= 0))) & (1 + v.m > T),
    )


class _Printed(_Model):
    """The paper's two stock formulas, which nothing joins at t1."""

    def outflow(self, t: Array) -> Array:
        return self.R(t) + self.defect_share * self.x(t)

    def early(self, t: Array) -> Array:
        used = integral(lambda s: self.outflow(s) * np.exp(self.G(s)), 0, t)
        return (self.screened(self.t1) - used) * np.exp(-self.G(t))

    def late(self, t: Array) -> Array:
        return integral(lambda s: self.R(s) * np.exp(self.G(s) - self.G(t)), t, self.T)


class Screening(Published):
    @np.errstate(all="ignore")
    def evaluate(self, values: Values) -> Evaluation:
        v = _Printed(values)
        P, t1, T, lot = v.defect_share, v.t1, v.T, v.screened(v.t1)
        area = (
            lot * v.held(0, t1) * np.exp(-v.G(t1))
            + integral(lambda t: v.outflow(t) * v.held(t1, t), 0, t1)
            + integral(lambda t: v.R(t) * v.held(t1, t), t1, T)
        )
        return per_unit_time(
            T,
            v.totals(lot, area, P * integral(v.screened, 0, t1)),
            {"lot": lot, "screening_time": t1, "defect_share": P, "defective": P * lot},
            {**v.margins(), "screening ends within the cycle (t1 <= T)": slack(T, t1)},
        )

    def stock(self, values: Values) -> list[StockPiece]:
        v = _Printed(values)
        return [StockPiece(0.0, v.t1.item(), v.early), StockPiece(v.t1.item(), v.T.item(), v.late)]

    def balances(self, values: Values) -> list[Balance]:
        v = _Printed(values)
        early = integral(lambda t: v.early(t) / (1 + v.m - t), 0, v.t1)
        late = integral(lambda t: v.late(t) / (1 + v.m - t), v.t1, v.T)
        lot = v.screened(v.t1)
        units_out = integral(v.R, 0, v.T) + v.defect_share * lot + v.exposure * (early + late)
        return [balance("the store", lot, units_out, jump=v.late(v.t1) - v.early(v.t1))]


published = Screening()


@np.errstate(all="ignore")
def solve(values: Values) -> Solution:
    """A root of the gradient in t1, T and u, as in the paper: it may be a saddle, and T may exceed m."""
    v = Symbols(values)

    def cost(t1: Limit, T: Limit, u: Limit = 0.0) -> Array:
        return published.evaluate({**values, "t1": t1, "T": T, "u": u}).cost_rate

    def root_near(t1: float, T: float) -> Array | None:
        spends = np.geomspace(1e-4, 1e6, 41)
        costs = cost(t1, T, spends)
        if v.mu.item() > 0 and np.isfinite(costs).all():
            found = stationary_point(cost, [t1, T, spends[np.argmin(costs)]])
            if found is not None:
                return found
        times = stationary_point(cost, [t1, T])
        if times is None:
            return None
        unspent = np.append(times, 0.0)
        _, slopes = cost_and_slopes(cost, unspent, np.append(times, 1 / (1 + v.mu.item())))
        return unspent if slopes[2] >= 0 else None

    # With steady rates and no spoilage, the slope in t1 is zero near this T, and that in T at t1 = T / 2.
    estimate = ((v.C + v.d) * v.alpha / (v.h_g * v.a)).item()
    longest = 1 + v.m.item()
    for T, part in product([1.2 * estimate, 2 * estimate, 0.3 * longest, 0.8 * longest], [0.5, 0.8, 0.2]):
        found = root_near(part * T, T) if 0 < T < longest else None
        if found is not None and found[0] <= found[1]:
            return Solution(dict(zip(("t1", "T", "u"), found.tolist(), strict=True)), cost(*found).item())
    raise InputError(
        "the paper's method finds no policy at these values: its cost has no level point with "
        "0 < t1 <= T < 1 + m (there is one only when the line, alpha, is slow beside demand, a)"
    )
