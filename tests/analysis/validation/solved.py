"""The classics and families solved by calculus and SciPy, with no code or formula taken from the product.

Each function gives what is minimised, as a list of its terms: cost, or cost less revenue.
"""

from types import SimpleNamespace

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq, minimize, minimize_scalar


def grown(x):
    """(exp(x) - 1) / x."""
    return np.expm1(x) / x if x else 1.0


def bulge(x):
    """(exp(x) - 1 - x) / x**2."""
    return (np.expm1(x) - x) / x**2 if abs(x) > 1e-4 else 1 / 2 + x / 6 + x**2 / 24


def eoq(v):
    return [v.K * v.D / v.Q, v.h * v.Q / 2]


def eoq_backlog(v):
    return [v.K * v.D / v.Q, v.h * v.Q * (1 - v.x) ** 2 / 2, v.p * v.Q * v.x**2 / 2]


def epq(v):
    return [v.K * v.D / v.Q, v.h * v.Q * (1 - v.D / v.P) / 2]


def decay(v):
    return [v.K / v.T, (v.h + v.c * v.theta) * v.D * v.T * bulge(v.theta * v.T)]


def _credit(v, delay, price):
    before = min(max(v.M - delay, 0), v.T)
    earned = quad(lambda t: v.M - delay - t, 0, before)[0] * price * v.I_e
    return np.array([quad(lambda t: t + delay - v.M, before, v.T)[0] * v.c * v.I_c, -earned]) * v.D / v.T


def payment_delay(v):
    return [v.K / v.T, v.h * v.D * v.T / 2, *_credit(v, 0, v.c)]


def customer_credit(v):
    return [
        v.K / v.T,
        v.h * v.D * v.T / 2,
        *(v.cash * _credit(v, 0, v.p) + (1 - v.cash) * _credit(v, v.N, v.p)),
    ]


def imperfect_quality(v):
    bought = v.D / (1 - v.p)
    return [v.K * bought / v.y, (v.c + v.d) * bought, v.h * v.y * ((1 - v.p) / 2 + v.p * bought / v.x)]


def two_warehouse(v):
    def own_left(rented_until):
        rest = v.T - rented_until
        return v.W * np.exp(-v.theta_own * rented_until) - v.D * rest * grown(v.theta_own * rest)

    until = brentq(own_left, 0, v.T, xtol=1e-15) if own_left(0) < 0 else 0
    own = v.W * until * grown(-v.theta_own * until) + v.D * (v.T - until) ** 2 * bulge(
        v.theta_own * (v.T - until)
    )
    rented = v.D * until**2 * bulge(v.theta_rented * until)
    prices = v.h_own + v.c_spoiled * v.theta_own, v.h_rented + v.c_spoiled * v.theta_rented
    return [v.K / v.T, own * prices[0] / v.T, rented * prices[1] / v.T]


def vendor_buyer(v):
    system = v.q * v.D / v.P + (1 - v.D / v.P) * v.n * v.q / 2
    return [(v.K_vendor / v.n + v.K_buyer) * v.D / v.q, v.h_vendor * (system - v.q / 2), v.h_buyer * v.q / 2]


def inflation(v):
    T = v.H / v.n
    held = quad(lambda t: v.D * (T - t) * grown(v.theta * (T - t)) * np.exp(-v.R * t), 0, T)[0]
    worth = np.exp(-v.R * T * np.arange(v.n)).sum()
    return [v.K * worth, v.c * v.D * T * grown(v.theta * T) * worth, v.h * held * worth]


def advance_payment(v):
    x = v.theta * v.T
    return [
        v.K / v.T,
        (v.h + v.c * v.I_c) * v.D * v.T * bulge(x),
        v.c * v.I_c * v.prepaid * v.ahead * v.D * grown(x),
    ]


def cap_and_trade(v):
    orders, held = v.D / v.Q, v.Q / 2
    return [v.K * orders, v.h * held, v.carbon_price * (v.e_order * orders + v.e_held * held - v.cap)]


def inspection_errors(v):
    alarms, missed = (1 - v.defects) * v.false_alarm, v.defects * v.miss
    rejected, good = alarms + v.defects - missed, 1 - v.defects - alarms
    bought = v.D / good
    handling = v.c_screen + v.c_false_alarm * alarms + v.c_return * missed
    return [v.K * bought / v.Q, handling * bought, v.h * v.Q * ((1 - rejected) / 2 + rejected * bought / v.x)]


def shortage_first(v):
    def short(t):
        wait = v.t1 - t
        return (v.a + v.b * t) * (v.c_wait + v.c_lost * v.delta) * wait / (1 + v.delta * wait)

    held = quad(lambda t: (v.a + v.b * t) * (t - v.t1) * grown(v.theta * (t - v.t1)), v.t1, v.T)[0]
    return [v.K / v.T, (v.h + v.c_spoiled * v.theta) * held / v.T, quad(short, 0, v.t1)[0] / v.T]


def pricing(v):
    first = v.a - v.b * v.p
    held = quad(lambda t: first * np.exp(-v.fade * t) * t * grown(v.theta * t), 0, v.T)[0] / v.T
    bought, sold = first * grown((v.theta - v.fade) * v.T), first * grown(-v.fade * v.T)
    return [v.K / v.T, v.c * bought, v.h * held, -v.p * sold]


def quantity_discount(v):
    lot = v.D * v.T * grown(v.theta * v.T)
    price = v.c_bulk if lot >= v.threshold * (1 - 1e-12) else v.c
    return [v.K / v.T, price * lot / v.T, v.h * v.D * v.T * bulge(v.theta * v.T)]


def trend_horizon(v):
    shares = np.array([*v.w, *[v.w[-1]] * v.n][: v.n])
    lengths = v.H * shares / shares.sum()
    starts = np.cumsum(lengths) - lengths
    return [v.n * v.K, v.h * ((v.a + v.b * starts) * lengths**2 / 2 + v.b * lengths**3 / 3).sum()]


def terms(name, values):
    model = "decay" if name == "decay-series" else name.replace("-", "_")
    return np.array(globals()[model](SimpleNamespace(**values)))


def _best_one(cost, low, high):
    grid = np.geomspace(low, high, 200)
    at = int(np.argmin([cost(x) for x in grid]))
    around = grid[max(at - 1, 0)], grid[min(at + 1, 199)]
    return min(minimize_scalar(cost, bounds=around, options={"xatol": 1e-12}).x, grid[at], key=cost)


def _best_two(cost, first, second):
    starts = [(x, y) for x in np.geomspace(*first, 14) for y in np.linspace(*second, 12)]
    start = min(starts, key=lambda point: cost(*point))
    options = {"xatol": 1e-9, "fatol": 1e-12}
    return minimize(
        lambda x: cost(*x), start, method="Nelder-Mead", bounds=[first, second], options=options
    ).x


def _lengths(v, n):
    """Each later lot is the previous cycle's length times the demand rate at its delivery."""

    def times(first):
        found = [0.0, first]
        for _ in range(n - 1):
            rate = v.a + v.b * found[-1]
            lot = (found[-1] - found[-2]) * rate
            found.append(found[-1] + 2 * lot / (rate + np.sqrt(rate**2 + 2 * v.b * lot)))
        return found

    return (np.diff(times(brentq(lambda t: times(t)[-1] - v.H, 1e-9, v.H, xtol=1e-14))) / v.H).tolist()


def optimum(name, values):
    """The best policy within the bounds that the scenario's file gives."""
    v = SimpleNamespace(**values)

    def cost(**policy):
        return terms(name, values | policy).sum()

    def over(key, low, high, **fixed):
        return fixed | {key: float(_best_one(lambda x: cost(**fixed, **{key: x}), low, high))}

    def best(policies):
        return min(policies, key=lambda policy: cost(**policy))

    match name:
        case "eoq" | "epq" | "cap-and-trade":
            return over("Q", v.D / 1000, 10 * v.D)
        case "eoq-backlog":
            return over("Q", v.D / 1000, 10 * v.D, x=v.h / (v.h + v.p))
        case "imperfect-quality" | "inspection-errors":
            return over("y" if name == "imperfect-quality" else "Q", v.D / 1000, v.D)
        case "vendor-buyer":
            return best(over("q", v.D / 1000, 5 * v.D, n=n) for n in range(1, 31))
        case "inflation":
            return best({"n": n} for n in range(1, 101))
        case "trend-horizon":
            return best({"n": n, "w": _lengths(v, n)} for n in range(1, 61))
        case "shortage-first":
            T, share = _best_two(lambda T, share: cost(T=T, t1=share * T), (0.01, 5), (0, 1))
            return {"T": float(T), "t1": float(share * T)}
        case "pricing":
            T, p = _best_two(lambda T, p: cost(T=T, p=p), (0.05, 30), (0, v.a / v.b))
            return {"p": float(p), "T": float(T)}
        case "quantity-discount":
            reach = v.threshold / v.D
            edge = min(np.log1p(v.theta * reach) / v.theta if v.theta else reach, 60)
            return best([over("T", 0.1, edge), over("T", edge, 60), {"T": float(edge)}])
    bounds = {
        "decay": (0.01, 5),
        "decay-series": (0.01, 1),
        "payment-delay": (0.01, 3),
        "two-warehouse": (0.01, 10),
    }
    return over("T", *bounds.get(name, (0.005, 5)))
