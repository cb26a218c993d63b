"""The five warehouses as differential equations, solved by scipy, to check the integrals against.

Each takes the parameters and the plan that the formulas made (a lot or a run time). It returns the cycle's
cost lines, its fill rate, and the stock that the plan leaves over as a share of what it supplies.
"""

from itertools import pairwise
from math import exp, expm1
from types import SimpleNamespace

import numpy as np
from scipy.integrate import quad, solve_ivp


def run(rates, times, state, method="DOP853", events=None):
    """Integrate rates(t, stock, middle of the piece) through `times`, or until an event."""
    for start, end in pairwise(times):
        if start != end:
            solved = solve_ivp(
                lambda t, y, middle=(start + end) / 2: rates(t, y[0], middle),
                (start, end),
                state,
                method=method,
                events=events,
                rtol=1e-12,
                atol=1e-18 if method == "LSODA" else 1e-14,
            )
            assert solved.success
            state = solved.y[:, -1]
    return np.array(state, dtype=float)


def total(f, start, end):
    return quad(f, start, end, epsabs=0, epsrel=1e-12, limit=200)[0]


def screening(v, plan):
    P = v.tau / (v.eta + exp(v.gamma))

    def rates(t, I, middle):
        x, demand = v.alpha + v.beta * t, v.a * (1 + v.b * t - v.c * t * t)
        on = middle < plan.screening_time
        sales, removed = (min(demand, (1 - P) * x), P * x) if on else (demand, 0)
        spoiled = I / ((1 + v.m - t) * (1 + v.mu * v.u))
        return [-spoiled - sales - removed, I, sales, removed * (plan.screening_time - t)]

    def empty(t, y):
        return y[0]

    empty.terminal = True
    left, area, sold, defective_area = run(
        rates, [0, plan.screening_time, v.T], [plan.lot, 0, 0, 0], events=empty
    )
    lot = total(lambda t: v.alpha + v.beta * t, 0, plan.screening_time)
    costs = {
        "ordering": v.A,
        "purchase": v.C * lot,
        "screening": v.d * lot,
        "holding": v.h_g * area,
        "holding_defective": v.h_d * defective_area,
        "preservation": v.u * v.T,
    }
    return costs, sold / total(lambda t: v.a * (1 + v.b * t - v.c * t * t), 0, v.T), left / lot


def trade_credit(v, plan):
    def rates(t, I, middle):
        demand = v.a + v.m * I
        charge = (v.I_c2 if middle > v.S else v.I_c1) * (middle > v.R)
        made = v.k * v.a * (middle < plan.run_time)
        return [made - demand - v.theta * I, I, charge * I, demand * max(v.R - t, 0)]

    def defects(t):
        return v.k * v.a * v.alpha * t**v.beta * exp(-v.alpha * t ** (v.beta + 1) / (v.beta + 1))

    times = sorted({0, plan.run_time, min(v.R, v.T), min(v.S, v.T), v.T})
    left, area, financed, deposited = run(rates, times, [0, 0, 0, 0])
    made = v.k * v.a * plan.run_time
    costs = {
        "ordering": v.C_A,
        "holding": v.C_h * area,
        "deterioration": v.C_d * v.theta * area,
        "production": v.C * made,
        "purchase": v.C_p * made,
        "rework": v.C_r * total(defects, 0, plan.run_time),
        "interest_charged": v.C_p * financed,
        "interest_earned": -v.p * v.I_e * deposited,
    }
    return costs, 1, left / made


def two_echelon(v, plan):
    def R(t):
        return v.a * (1 + v.b * t + v.c * t * t)

    L, T1 = v.T / v.n, plan.run_time
    T3 = max(L - v.T4, 0)
    opening, retail_area = run(lambda t, I, _: [-R(t) - v.theta * I, -I], [T3, 0], [0, 0])
    backlog, waiting = run(lambda t, I, _: [v.B * R(t), I], [T3, L], [0, 0])
    raw_lot, raw_area = run(lambda t, I, _: [-v.gamma * R(t) - v.theta * I, -I], [T1, 0], [0, 0])
    maker = np.zeros(2)
    for start, end in pairwise(L * np.arange(v.n + 1)):
        times = [start, min(max(T1, start), end), end]
        maker = run(lambda t, I, middle: [v.gamma * R(t) * (middle < T1) - v.theta * I, I], times, maker)
        maker[0] -= opening + backlog
        assert maker[0] >= -1e-9 * raw_lot
    costs = {
        "raw_ordering": v.A_mo,
        "raw_purchase": v.C_mr * raw_lot,
        "raw_holding": v.h_mr * raw_area,
        "setup": v.A_ms,
        "production": v.C_mf * v.gamma * total(R, 0, T1),
        "finished_holding": v.h_mf * maker[1],
        "rework": v.C_mrw * v.d * v.gamma * total(lambda t: -R(t) * expm1(-v.mu * t), 0, T1),
        "retail_ordering": v.n * v.A_r,
        "retail_purchase": v.n * v.C_r * (opening + backlog),
        "retail_holding": v.n * v.h_r * retail_area,
        "backlog": v.n * v.pi_rB * waiting,
        "lost_sales": v.n * v.pi_rL * (1 - v.B) * total(R, T3, L),
    }
    return costs, total(R, 0, T3) / total(R, 0, L), maker[0] / (raw_lot or 1)


def amelioration(v, plan):
    r = 1 / (1 + v.gamma * v.xi) if getattr(v, "rational", 0) else exp(-v.gamma * v.xi)

    def rates(t, I, middle):
        running = middle < plan.run_time
        demand = (v.u + v.v * t + v.w * t * t) * (v.a if running and middle > v.T1 else 1)
        grown, spoiled = v.alpha * v.beta * t ** (v.beta - 1) * I, r * v.x * v.y * t ** (v.y - 1) * I
        made = v.lam * demand * running
        return [made - demand + grown - spoiled, I, made, grown, spoiled]

    forward = run(rates, [1e-15, min(v.T1, plan.run_time) or 1e-15, plan.run_time], np.zeros(5), "LSODA")
    # Growth would blow up any error in a forward run, so the last phase is solved from its end.
    backward = run(rates, [v.T, plan.run_time], np.zeros(5), "LSODA")
    left, area, made, grown, spoiled = forward - backward
    costs = {
        "ordering": v.C1,
        "production": v.C2 * made,
        "deterioration": v.C3 * spoiled,
        "amelioration": v.C4 * grown,
        "holding": v.h * area,
        "preservation": v.xi * v.T,
    }
    return costs, 1, left / made


def fresh_backlog(v, plan):
    def D(t):
        return v.a + v.b * t + v.c * t * t

    def rates(t, I, middle):
        spoiled = v.alpha * max(t - v.t_d, 0) * I
        return [-D(t) - spoiled, I, spoiled, I * (middle > v.M), D(t) * max(v.M - t, 0)]

    t1 = min(v.t1, v.T)
    times = sorted({0, min(v.t_d, t1), min(v.M, t1), t1})
    left, area, spoiled, financed, deposited = run(rates, times, [plan.opening_stock, 0, 0, 0, 0])
    backlog, waiting = run(lambda t, I, _: [D(t), I], [t1, v.T], [0, 0])
    costs = {
        "ordering": v.A,
        "holding": v.h * area,
        "backlog": v.s * waiting,
        "deterioration": v.p1 * spoiled,
        "interest_charged": v.p1 * v.I_p * financed,
        "interest_earned": -v.p * v.I_e * (deposited + getattr(v, "backlog_earns", 0) * v.M * backlog),
    }
    return costs, total(D, 0, t1) / total(D, 0, v.T), left / plan.lot


def solve_warehouse(name, values, quantities):
    """Cost lines per unit of time, the fill rate and the share left over."""
    warehouse = {
        "screening": screening,
        "trade-credit": trade_credit,
        "two-echelon": two_echelon,
        "amelioration": amelioration,
        "fresh-backlog": fresh_backlog,
    }[name]
    plan = SimpleNamespace(**{key: amount.item() for key, amount in quantities.items()})
    costs, fill_rate, left = warehouse(SimpleNamespace(**values), plan)
    return {line: cost / values["T"] for line, cost in costs.items()}, fill_rate, left
