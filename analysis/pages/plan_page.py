"""A plan as one page: the orders, and each product's history, forecast and replay."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.ordering.plan import Plan, Planned, date_at
from analysis.presentation.tabled import records
from analysis.presentation.templating import template

_WIDTH, _HEIGHT = 1000, 200
_RECENT = 56
_MOST_POINTS = 120


@dataclass(frozen=True)
class Chart:
    """SVG paths by name, on a scale from 0 to `top`. The stretch from `shaded` on is marked."""

    paths: dict[str, str]
    top: float
    shaded: int
    first_day: str
    last_day: str


def plan_page(plan: Plan) -> str:
    """The charts are small paths, so that a thousand products still make a page that opens."""
    rows = records(plan.table)
    for row in rows:
        if planned := plan.planned.get(row["product"]):
            row |= {"planned": planned} | _charts(planned)
    return template("plan.html").render(plan=plan, rows=rows, width=_WIDTH, height=_HEIGHT)


def _charts(planned: Planned) -> dict[str, Any]:
    tuned, history = planned.tuned, planned.product.history
    days, dates = len(tuned.demand), history.sold.index

    def chart(series: dict[str, np.ndarray], first: int, count: int, step: int, shaded: int) -> Chart:
        top = _round_up(max(float(values.max()) for values in series.values()))
        paths = {
            name: _steps(values / top, count / step, filled=name != "forecast")
            for name, values in series.items()
        }
        ends = (date_at(dates, at, history.period) for at in (first, first + count - 1))
        return Chart(paths, top, round(_WIDTH * (shaded - first) / count), *ends)

    week = 7 if history.period == "day" and days > _MOST_POINTS else 1
    step = week * -(-days // (week * _MOST_POINTS))
    whole = {"demand": tuned.demand, "forecast": tuned.expected[:days]}
    means = {name: values[days % step :].reshape(-1, step).mean(axis=1) for name, values in whole.items()}
    first = max(days - _RECENT, 0)
    demand, stocked = tuned.demand[first:], tuned.stocked[first:]
    served = np.minimum(demand, stocked)
    recent = {"stocked": stocked, "missed": demand, "served": served, "forecast": tuned.expected[first:]}
    return {
        "step": step,
        "history": chart(means, days % step, days - days % step, step, tuned.scored_from),
        "replay": chart(recent, first, len(recent["forecast"]), 1, days),
    }


def _round_up(value: float) -> float:
    power = 10 ** np.floor(np.log10(max(value, 1e-9)))
    return float(next(factor * power for factor in (1, 1.5, 2, 3, 4, 6, 8, 10) if factor * power >= value))


def _steps(shares: np.ndarray, slots: float, filled: bool) -> str:
    heights = np.round(_HEIGHT * (1 - shares)).astype(int).tolist()
    edges = np.round(np.arange(1, len(shares) + 1) * _WIDTH / slots).astype(int).tolist()
    line = "".join(f"V{height}H{edge}" for height, edge in zip(heights, edges, strict=True))
    return f"M0 {_HEIGHT}{line}V{_HEIGHT}Z" if filled else f"M0 {heights[0]}{line}"
