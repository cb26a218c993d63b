"""Exact costs of base-stock networks under Poisson demand, which owe nothing to the twin."""

import itertools

import numpy as np
from scipy import stats


def _demand(mean):
    units = np.arange(int(mean + 10 * mean**0.5 + 15))
    return units, stats.poisson.pmf(units, mean)


def serial(mean, p, holding, levels=None):
    """The cost without transit of echelon `levels`, from the shop up, by Chen and Zheng's recursion.

    With no levels it is the least cost. Each link takes a period, as the sources count it.
    """
    units, chances = _demand(mean)
    stock = np.arange(-len(holding) * len(units), 4 * len(holding) * len(units))
    cost = (p + holding[0]) * np.maximum(-stock, 0)
    for site, echelon in enumerate(np.array(holding) - [*holding[1:], 0]):
        padded = np.concatenate([np.full(len(units) - 1, cost[0]), cost]) + echelon * np.arange(
            stock[0] - len(units) + 1, stock[-1] + 1
        )
        cost = np.convolve(padded, chances, "valid")
        at = len(holding) * len(units)
        at += cost[at:].argmin() if levels is None else levels[site]
        cost[at:] = cost[at]
    return cost[-1] - mean * sum(holding[1:])


def distribution(mean, shops, b, levels=None):
    """The cost of a depot's and a shop's levels, first come first served. With none, the least cost."""
    if levels is None:
        depot = range(int(2 * mean * shops + 6))
        return min(
            distribution(mean, shops, b, each) for each in itertools.product(depot, range(int(3 * mean + 6)))
        )
    (total, chances), (_, own_chances) = _demand(mean * shops), _demand(mean)
    # Each unit that the depot owes is one shop's with the chance 1 / shops.
    owed = stats.binom.pmf(total[:, None], np.maximum(total - levels[0], 0), 1 / shops) @ chances
    short = np.convolve(owed, own_chances)
    left = levels[1] - np.arange(len(short))
    return chances @ np.maximum(levels[0] - total, 0) + shops * short @ np.maximum(left, -b * left)
