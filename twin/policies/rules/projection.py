"""What becomes of stock and open orders over some periods, if demand is just what is forecast."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twin.numerics.lanes import Array, Lanes, anywhere, everywhere, is_zero, least, most, total


class Batch(NamedTuple):
    """Units that can be sold from the period `first` until before `stop`. The present period is 0."""

    units: Lanes
    first: Lanes
    stop: Lanes


class Projection(NamedTuple):
    sold: Lanes
    expired: Lanes
    waiting: Lanes


def project(
    batches: Sequence[Batch], demand: Array, periods: Lanes, backlog: Lanes, waits: Lanes, newest_first: bool
) -> Projection:
    """`batches` go oldest first, `demand` has a row a period, and the share `waits` of a shortage waits."""
    shelf = _Stack(batches) if newest_first else _Queue(batches, demand.shape)
    sold: Lanes = 0.0
    expired: Lanes = 0.0
    for period, wanted in enumerate(demand):
        counts = period < periods
        asked = (wanted if is_zero(backlog) else wanted + backlog) * counts
        served, wasted = shelf.serve(period, asked)
        sold, expired = sold + served, expired + wasted * counts
        if not is_zero(waits) or not is_zero(backlog):
            still = most(backlog - served, 0.0)
            backlog = still + waits * most(asked - served - still, 0.0)
    return Projection(sold, expired, backlog)


class _Queue:
    """Oldest first, running totals tell all, so a period costs the same however many lots there are."""

    def __init__(self, batches: Sequence[Batch], shape: tuple[int, ...]) -> None:
        self._comes, self._goes = np.zeros(shape), np.zeros(shape)
        self._came: Lanes = 0.0
        self._past_life: Lanes = 0.0
        self._gone: Lanes = 0.0
        for batch in batches:
            _add(self._comes, batch.first, batch.units)
            _add(self._goes, batch.stop - 1, batch.units)

    def serve(self, period: int, wanted: Lanes) -> tuple[Lanes, Lanes]:
        self._came, self._past_life = self._came + self._comes[period], self._past_life + self._goes[period]
        served = least(wanted, self._came - self._gone)
        wasted = most(self._past_life - self._gone - served, 0.0)
        self._gone = self._gone + served + wasted
        return served, wasted


def _add(table: Array, period: Lanes, units: Lanes) -> None:
    within = period < len(table)
    if not anywhere(within):
        return
    if not isinstance(period, np.ndarray):
        table[max(int(period), 0)] += units
        return
    rows, lanes = np.where(within, np.maximum(period, 0), 0).astype(int), table.shape[1]
    np.add.at(table.reshape(-1), rows * lanes + np.arange(lanes), units * within)


class _Stack:
    def __init__(self, batches: Sequence[Batch]) -> None:
        self._batches = list(reversed(batches))

    def serve(self, period: int, wanted: Lanes) -> tuple[Lanes, Lanes]:
        left, kept, wasted = wanted, [], []
        for units, first, stop in self._batches:
            taken = least(left, units * (first <= period))
            left, units, over = left - taken, units - taken, stop <= period + 1
            wasted.append(units * over)
            if not everywhere(over):
                kept.append(Batch(units - wasted[-1], first, stop))
        self._batches = kept
        return wanted - left, total(wasted)
