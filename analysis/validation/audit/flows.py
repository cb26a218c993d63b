"""Checks that a formula's units could exist: no negative stock, no jumps, and supply that keeps up."""

from itertools import pairwise

import numpy as np

from analysis.papers.interface import StockPiece
from analysis.presentation.words import gap, number
from analysis.validation.views import Views
from twin.numerics.draws import mean_of
from twin.numerics.faults import Faults
from twin.numerics.grid import Grid
from twin.numerics.lanes import Array
from twin.rates import Rates
from twin.terms import evaluate_terms

from .finding import Finding

# A printed policy has few digits, so pieces that should meet may miss by this share of the highest stock.
_ROUNDING = 1e-3


def sampled(piece: StockPiece, points: int = 101) -> tuple[Array, Array]:
    times = np.linspace(piece.start, piece.end, points)
    with np.errstate(all="ignore"):
        return times, piece.level(times)


def _curves(views: Views) -> tuple[list[tuple[Array, Array]], float]:
    curves = [sampled(piece) for piece in views.published.stock(views.values) if piece.end > piece.start]
    curves = [(times, levels) for times, levels in curves if np.isfinite(levels).any()]
    return curves, max((float(np.nanmax(np.abs(levels))) for _, levels in curves), default=0.0)


def negative_stock(views: Views) -> Finding | None:
    curves, size = _curves(views)
    lows = [(float(np.nanmin(levels)), float(times[np.nanargmin(levels)])) for times, levels in curves]
    if not lows or min(lows)[0] >= -_ROUNDING * size:
        return None
    stock, time = min(lows)
    goods = views.scenario.parts.units.goods
    message = f"The formula's stock falls to {number(stock, 5)} {goods} at t = {number(time, 5)}."
    return Finding(
        "negative-stock", f"{message} A store cannot hold less than nothing.", {"stock": stock, "time": time}
    )


def stock_jump(views: Views) -> Finding | None:
    curves, size = _curves(views)
    for (times, before), (later, after) in pairwise(curves):
        if np.isclose(times[-1], later[0]) and abs(after[0] - before[-1]) > _ROUNDING * size:
            numbers = {"before": float(before[-1]), "after": float(after[0]), "time": float(times[-1])}
            message = (
                f"The formula's stock jumps from {number(before[-1], 4)} to {number(after[0], 4)} "
                f"{views.scenario.parts.units.goods} at t = {number(times[-1], 5)}, with no delivery: "
                "nothing joins its two pieces."
            )
            return Finding("stock-jump", message, numbers)
    return None


def mass_balance(views: Views) -> Finding | None:
    off = [
        b
        for b in views.published.balances(views.values)
        if abs(b.units_in - b.units_out) > _ROUNDING * abs(b.units_in)
    ]
    if not off:
        return None
    off.sort(key=lambda balance: -abs(balance.units_in - balance.units_out))
    told = "; ".join(
        f"{b.place} takes in {number(b.units_in, 4)} and gives out {number(b.units_out, 4)}" for b in off
    )
    numbers = {"units_in": off[0].units_in, "units_out": off[0].units_out}
    return Finding("mass-balance", f"Units do not balance over a cycle: {told}.", numbers)


@np.errstate(all="ignore")
def capacity(views: Views) -> Finding | None:
    """Whether a line or a run that never stopped would fall behind demand as soon as it began."""
    scenario = views.on_paper
    if not scenario.parts.cycle:
        return None
    terms = evaluate_terms(scenario, views.values, Faults(1))
    rates, screening = Rates(scenario, views.values, terms), scenario.parts.screening
    span = Grid(1, 4).span(0.0, terms["interval"] / 100)
    good = 1 - mean_of(screening.defect_share, "screening.defect_share", terms) if screening else 1.0
    supplies = {"Screening": good * rates.read("screening.rate", span)} if screening else {}
    if scenario.parts.production:
        supplies["Production"] = rates.production(span, np.True_)
    demand = float(np.mean(rates.demand(span, 0.0, np.True_ if scenario.makes_for_shelf else False)))
    for name, rate in supplies.items():
        if (supply := float(np.mean(rate))) < demand * (1 - 1e-9):
            units = scenario.parts.units
            message = (
                f"{name} cannot keep up: it yields {number(supply, 4)} good {units.goods} a {units.time}, "
                f"{gap(supply, demand)} the demand of {number(demand, 4)}."
            )
            return Finding("capacity", message, {"supply": supply, "demand": demand})
    return None
