"""The five warehouses by scipy's `solve_ivp`, one policy at a time, each planning its own lot or run.

Stock is integrated backward from where it must be empty, so a search is needed only for a stopping time.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from math import exp, expm1
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

Rates = Callable[[float, float, float], list[float]]


class Solver:
    """`v` holds the parameters. Rates are functions of time, stock and the middle of the piece."""

    def __init__(self, v: Any, tolerance: float) -> None:
        self.v, self.tolerance = v, tolerance

    def through(self, rates: Rates, times: Sequence[float], size: int, stock: float = 0.0) -> np.ndarray:
        state = np.array([stock] + [0.0] * (size - 1))
        for start, end in pairwise(times):
            if start != end:
                state = solve_ivp(
                    lambda t, y, middle=(start + end) / 2: rates(t, y[0], middle),
                    (start, end),
                    state,
                    rtol=self.tolerance,
                    atol=self.tolerance,
                ).y[:, -1]
        return state

    def root(self, function: Callable[[float], float], low: float, high: float) -> float:
        return float(brentq(function, low, high, xtol=self.tolerance * high / 100))

    def screening(self) -> float:
        v = self.v
        share = v.tau / (v.eta + exp(v.gamma))

        def back(t1: float) -> np.ndarray:
            def rates(t: float, I: float, middle: float) -> list[float]:
                found = share * (v.alpha + v.beta * t) * (middle < t1)
                spoiled = I / ((1 + v.m - t) * (1 + v.mu * v.u))
                return [-v.a * (1 + v.b * t - v.c * t * t) - spoiled - found, -I, -found * (t1 - t)]

            return self.through(rates, [v.T, t1, 0], 3)

        lot, held, defective = back(
            self.root(lambda t1: back(t1)[0] - v.alpha * t1 - v.beta * t1**2 / 2, 0, v.T)
        )
        return float((v.A + (v.C + v.d) * lot + v.h_g * held + v.h_d * defective) / v.T + v.u)

    def trade_credit(self) -> float:
        v = self.v

        def forward(stop: float) -> np.ndarray:
            def rates(t: float, I: float, middle: float) -> list[float]:
                made, demand = v.k * v.a * (middle < stop), v.a + v.m * I
                reworked = made * v.alpha * t**v.beta * exp(-v.alpha * t ** (v.beta + 1) / (v.beta + 1))
                charge = v.C_p * (v.I_c2 if middle > v.S else v.I_c1) * (middle > v.R)
                cost = (v.C_h + v.C_d * v.theta + charge) * I + (v.C + v.C_p) * made + v.C_r * reworked
                return [made - demand - v.theta * I, cost - v.p * v.I_e * demand * max(v.R - t, 0)]

            return self.through(rates, sorted({0, stop, min(v.R, v.T), min(v.S, v.T), v.T}), 2)

        def left(stop: float) -> float:
            def stock_only(t: float, I: float, middle: float) -> list[float]:
                return [v.k * v.a * (middle < stop) - v.a - (v.m + v.theta) * I]

            return float(self.through(stock_only, [0, stop, v.T], 1)[0])

        return float((v.C_A + forward(self.root(left, 0, v.T))[1]) / v.T)

    def two_echelon(self) -> float:
        v = self.v
        length = v.T / v.n

        def demand(t: float) -> float:
            return float(v.a * (1 + v.b * t + v.c * t * t))

        opening, held = self.through(lambda t, I, _: [-demand(t) - v.theta * I, -I], [length - v.T4, 0], 2)
        backlog, waited = self.through(lambda t, I, _: [v.B * demand(t), I], [length - v.T4, length], 2)

        def maker(stop: float) -> np.ndarray:
            def rates(t: float, I: float, middle: float) -> list[float]:
                made = v.gamma * demand(t) * (middle < stop)
                return [made - v.theta * I, v.h_mf * I + made * (v.C_mf - v.C_mrw * v.d * expm1(-v.mu * t))]

            state = np.zeros(2)
            for start, end in pairwise(length * np.arange(v.n + 1)):
                gained = self.through(rates, [start, min(max(stop, start), end), end], 2, state[0])
                state = np.array([gained[0] - opening - backlog, state[1] + gained[1]])
            return state

        stop = self.root(lambda time: maker(time)[0], 0, v.T)
        raw, raw_held = self.through(lambda t, I, _: [-v.gamma * demand(t) - v.theta * I, -I], [stop, 0], 2)
        shop = (
            v.A_r
            + v.C_r * (opening + backlog)
            + v.h_r * held
            + v.pi_rB * waited
            + v.pi_rL * backlog * (1 - v.B) / v.B
        )
        return float((v.A_mo + v.C_mr * raw + v.h_mr * raw_held + v.A_ms + maker(stop)[1] + v.n * shop) / v.T)

    def amelioration(self) -> float:
        v = self.v

        def rates(running: bool) -> Rates:
            def at(t: float, I: float, middle: float) -> list[float]:
                demand = (v.u + v.v * t + v.w * t * t) * (v.a if running and middle > v.T1 else 1)
                made, grown = v.lam * demand * running, v.alpha * v.beta * t ** (v.beta - 1) * I
                spoiled = exp(-v.gamma * v.xi) * v.x * v.y * t ** (v.y - 1) * I
                return [
                    made - demand + grown - spoiled,
                    v.C2 * made + v.C3 * spoiled + v.C4 * grown + v.h * I,
                ]

            return at

        first = self.through(rates(True), [1e-12, v.T1], 2)

        def gap(stop: float) -> np.ndarray:
            return self.through(rates(True), [v.T1, stop], 2, first[0]) - self.through(
                rates(False), [v.T, stop], 2
            )

        return float((v.C1 + first[1] + gap(self.root(lambda stop: gap(stop)[0], v.T1, v.T))[1]) / v.T + v.xi)

    def fresh_backlog(self) -> float:
        v = self.v

        def demand(t: float) -> float:
            return float(v.a + v.b * t + v.c * t * t)

        def rates(t: float, I: float, middle: float) -> list[float]:
            spoiled = v.alpha * max(t - v.t_d, 0) * I
            cost = (v.h + v.p1 * v.I_p * (middle > v.M)) * I + v.p1 * spoiled
            return [-demand(t) - spoiled, v.p * v.I_e * demand(t) * max(v.M - t, 0) - cost]

        stocked = self.through(rates, sorted({0, min(v.t_d, v.t1), min(v.M, v.t1), v.t1}, reverse=True), 2)
        waited = self.through(lambda t, I, _: [demand(t), I], [v.t1, v.T], 2)
        return float((v.A + stocked[1] + v.s * waited[1]) / v.T)
