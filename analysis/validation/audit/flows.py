"""Checks that a formula's units could exist: no negative stock, no jumps, and the twin's own curve."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from analysis.papers.interface import StockPiece
from analysis.presentation.words import number
from analysis.validation.views import Views
from twin import InputError, simulate
from twin.errors import suggestion
from twin.numerics.lanes import Array

from .finding import Finding

# A printed policy has few digits, so pieces that should meet may miss by this share of the highest stock.
_ROUNDING = 1e-3


class _Levels(NamedTuple):
    """The twin's stock, in each sense that papers give it: less backlog, and with defectives."""

    times: Array
    senses: Array


def sampled(piece: StockPiece, points: int = 101) -> tuple[Array, Array]:
    times = np.linspace(piece.start, piece.end, points)
    with np.errstate(all="ignore"):
        return times, piece.level(times)


def _curves(views: Views) -> Iterator[tuple[str | None, list[tuple[Array, Array]], float]]:
    """Each site's pieces, and its highest stock."""
    pieces = [piece for piece in views.published.stock(views.values) if piece.end > piece.start]
    for site in dict.fromkeys(piece.site for piece in pieces):
        curves = [sampled(piece) for piece in pieces if piece.site == site]
        if curves := [(times, levels) for times, levels in curves if np.isfinite(levels).any()]:
            yield site, curves, max(float(np.nanmax(np.abs(levels))) for _, levels in curves)


def _levels(views: Views, site: str | None) -> _Levels | None:
    try:
        trace = simulate(views.on_paper, cycles=1, warm_up=0, replications=1, steps=16, trace=True).trace
    except InputError:
        return None
    place = f"sites.{site}." if site else ""
    if f"{place}stock" not in trace:
        sites = [name.split(".")[1] for name in trace if name.startswith("sites.")]
        raise views.scenario.error("claim.stock", f"no site is named '{site}'{suggestion(str(site), sites)}")
    stock, backlog, defective = (trace.get(place + name, 0.0) for name in ("stock", "backlog", "defective"))
    senses = [stock, stock - backlog, stock + defective, stock + defective - backlog]
    return _Levels(trace["time"].to_numpy(), np.column_stack(senses))


def negative_stock(views: Views) -> Finding | None:
    for site, curves, size in _curves(views):
        stock, time = min((float(np.nanmin(low)), float(times[np.nanargmin(low)])) for times, low in curves)
        if stock >= -(_ROUNDING + views.slack) * size:
            continue
        # Papers draw a backlog as stock below zero.
        if not views.paper and ((real := _levels(views, site)) is None or real.senses.min() < -1e-6 * size):
            continue
        goods = views.scenario.parts.units.goods
        message = f"The formula's stock falls to {number(stock, 5)} {goods} at t = {number(time, 5)}."
        numbers = {"stock": stock, "time": time}
        return Finding("negative-stock", f"{message} A store cannot hold less than nothing.", numbers)
    return None


def stock_jump(views: Views) -> Finding | None:
    for site, curves, size in _curves(views):
        for (times, before), (later, after) in pairwise(curves):
            time = float(times[-1])
            if not (
                np.isclose(time, later[0]) and abs(after[0] - before[-1]) > (_ROUNDING + views.slack) * size
            ):
                continue
            if not views.paper and _jumps(_levels(views, site), time, size):
                continue
            message = (
                f"The formula's stock jumps from {number(before[-1], 4)} to {number(after[0], 4)} "
                f"{views.scenario.parts.units.goods} at t = {number(time, 5)}, with no delivery: "
                "nothing joins its two pieces."
            )
            return Finding(
                "stock-jump", message, {"before": float(before[-1]), "after": float(after[0]), "time": time}
            )
    return None


def _jumps(levels: _Levels | None, time: float, size: float) -> bool:
    """Whether the twin's stock jumps too at about this time, as it does at a delivery."""
    if levels is None:
        return True
    times, senses = levels
    at_once = (np.diff(times) <= 1e-5 * times[-1]) & np.isclose(times[1:], time, rtol=_ROUNDING)
    return bool((np.abs(np.diff(senses, axis=0))[at_once] > _ROUNDING * size).any())


def stock_mismatch(views: Views) -> Iterator[Finding]:
    if views.on_paper.is_random:
        return
    for site, _, size in _curves(views):
        if (real := _levels(views, site)) is None:
            continue
        times, claimed = real.times, np.full(len(real.times), np.nan)
        for piece in views.published.stock(views.values):
            edge = 1e-6 * abs(piece.end)
            inside = (times > piece.start + edge) & (times < piece.end - edge)
            if piece.site == site and inside.any():
                claimed[inside] = piece.level(times[inside])
        gaps = np.nan_to_num(np.abs(real.senses - claimed[:, None]))
        sense = gaps.max(axis=0).argmin()
        at = gaps[:, sense].argmax()
        if gaps[at, sense] > (max(views.claim.tolerance, 1e-4) + views.slack) * size:
            claim, twin = float(claimed[at]), float(real.senses[at, sense])
            message = (
                f"The claim's stock curve{f' of {site}' if site else ''} is off: "
                f"at t = {number(times[at], 4)} it is {number(claim, 5)}, "
                f"and the twin holds {number(twin, 5)}."
            )
            yield Finding("line-mismatch", message, {"claim": claim, "twin": twin}, "stock")


def mass_balance(views: Views) -> Finding | None:
    share = _ROUNDING if views.paper else max(_ROUNDING, views.claim.tolerance) + views.slack
    balances = views.published.balances(views.values)
    off = [b for b in balances if abs(b.units_in - b.units_out) > share * abs(b.units_in)]
    if not off:
        return None
    off.sort(key=lambda balance: -abs(balance.units_in - balance.units_out))
    told = "; ".join(
        f"{b.place} takes in {number(b.units_in, 4)} and gives out {number(b.units_out, 4)}" for b in off
    )
    numbers = {"units_in": off[0].units_in, "units_out": off[0].units_out}
    return Finding("mass-balance", f"Units do not balance over a cycle: {told}.", numbers)
