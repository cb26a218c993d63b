"""What becomes of stock and open orders over some periods, if demand is just what is forecast."""

from typing import NamedTuple

import numpy as np

from twin.numerics.lanes import Array, Lanes, anywhere


class Batches(NamedTuple):
    """A row a lot or order, oldest first. It can be sold from the period `first` until before `stop`."""

    units: Array
    first: Array
    stop: Array


class Projection(NamedTuple):
    sold: Lanes
    expired: Lanes
    waiting: Lanes


def project(
    batches: Batches, demand: Array, periods: Lanes, backlog: Lanes, waits: Lanes, newest_first: bool
) -> Projection:
    """`demand` has a row a period, from the present one, 0. The share `waits` of a shortage waits."""
    counted = np.arange(len(demand))[:, None] < periods
    batches = batches._replace(stop=np.where(batches.stop <= periods, batches.stop, np.inf))
    shelf = _Stack(batches) if newest_first else _Queue(batches, len(demand))
    queues = anywhere(waits) or anywhere(backlog)
    sold: Lanes = 0.0
    for period, wanted in enumerate(demand * counted):
        served = shelf.serve(period, wanted + backlog * counted[period] if queues else wanted)
        sold = sold + served
        if queues:
            backlog = np.maximum(backlog - served, 0) + waits * np.clip(wanted + backlog - served, 0, wanted)
    return Projection(sold, np.maximum(shelf.gone - sold, 0), backlog)


class _Queue:
    """Oldest first, running totals tell all, so a period costs the same however many lots there are."""

    def __init__(self, batches: Batches, periods: int) -> None:
        self._came = _running(batches.units, batches.first, periods)
        self._past_life = _running(batches.units, batches.stop - 1, periods)
        self.gone: Lanes = 0.0

    def serve(self, period: int, wanted: Lanes) -> Lanes:
        served = np.minimum(wanted, self._came[period] - self.gone)
        self.gone = np.maximum(self.gone + served, self._past_life[period])
        return served


def _running(units: Array, period: Array, periods: int) -> Array:
    """For each of so many periods, the units whose own `period` has come by then."""
    lanes = units.shape[1]
    places = np.fmax(np.fmin(period, periods), 0).astype(int) * lanes + np.arange(lanes)
    totals = np.bincount(places.ravel(), units.ravel(), (periods + 1) * lanes)
    return totals.reshape(-1, lanes)[:periods].cumsum(axis=0)


class _Stack:
    def __init__(self, batches: Batches) -> None:
        self._units, self._first, self._stop = (each[::-1] for each in batches)
        self._all = self._units.sum(axis=0)

    @property
    def gone(self) -> Lanes:
        return self._all - self._units.sum(axis=0)

    def serve(self, period: int, wanted: Lanes) -> Lanes:
        there = self._units * (self._first <= period)
        taken = np.clip(wanted - there.cumsum(axis=0) + there, 0, there)
        self._units = (self._units - taken) * (self._stop > period + 1)
        return taken.sum(axis=0)
