"""Two rivals to `twin plan`, and a plain shelf to run them on. Nothing here uses the twin."""

from collections.abc import Callable, Iterator
from math import ceil

import numpy as np

UNIT_COST, PRICE, HOLDING_COST = 0.40, 1.10, 0.01
SAFETY_FACTORS = np.arange(-1, 4.01, 0.1)

# Given the sales, the days to choose on and a horizon, yields each morning's forecasts and their deviation.
Rival = Callable[[np.ndarray, int, int], Iterator[tuple[np.ndarray, float]]]


def spreadsheet(sales: np.ndarray, early: int, horizon: int) -> Iterator[tuple[np.ndarray, float]]:
    """A level, seven weekday factors and the mean squared error, each moved a little after every day."""
    level, factors, squared = sales[:14].mean(), np.ones(7), sales[:14].var()
    for day, sold in enumerate(sales):
        yield level * factors[np.arange(day, day + horizon) % 7], squared**0.5
        factor = factors[day % 7]
        squared += 0.05 * ((sold - level * factor) ** 2 - squared)
        # A weekday that hardly sells says little of the level.
        if factor > 0.3:
            level += 0.2 * (sold / factor - level)
        if level > 1e-9:
            factors[day % 7] += 0.1 * (sold / level - factor)
        factors /= factors.mean()


def auto_ets(sales: np.ndarray, early: int, horizon: int) -> Iterator[tuple[np.ndarray, float]]:
    """statsforecast's AutoETS, fitted to the early days and then run on, with the spreadsheet's error."""
    from statsforecast.models import AutoETS

    model, squared = AutoETS(season_length=7).fit(sales[:early]), sales[:14].var()
    for day, sold in enumerate(sales):
        ahead = (
            model.forward(sales[:day], horizon)["mean"] if day >= 21 else np.full(horizon, sales[:14].mean())
        )
        yield np.maximum(ahead, 0), squared**0.5
        squared += 0.05 * ((sold - ahead[0]) ** 2 - squared)


def profit(rival: Rival, sales: np.ndarray, early: int, shelf_life: int, lead_time: int) -> float:
    """Profit a day after the `early` days, with the safety factor that did best on those."""
    mornings = list(rival(sales, early, lead_time + 1))
    selling = np.array([np.mean(sales[weekday:early:7] > 0) for weekday in range(7)])
    closed = selling <= 0.2 * selling.max()
    runs = np.array([_run(sales, mornings, closed, z, shelf_life, lead_time) for z in SAFETY_FACTORS])
    return float(runs[runs[:, :early].sum(axis=1).argmax(), early:].mean())


def _run(
    sales: np.ndarray,
    mornings: list[tuple[np.ndarray, float]],
    closed: np.ndarray,
    z: float,
    life: int,
    lead: int,
) -> list[float]:
    """Each day's profit. `lots` holds what is left of each day's delivery."""
    lots, profits = [0.0] * (len(sales) + lead), []
    for day, (ahead, deviation) in enumerate(mornings):
        oldest = max(day - life + 1, 0)
        expected = lots[oldest : day + lead]
        for later in range(day, day + lead):
            _sell(expected, max(later - life + 1, 0) - oldest, later - oldest, ahead[later - day])
        left = sum(expected[max(day + lead - life + 1, 0) - oldest :])
        order = 0 if closed[(day + lead) % 7] else max(ceil(ahead[lead] + z * deviation - left), 0)
        lots[day + lead] = order
        sold = _sell(lots, oldest, day, sales[day])
        held = sum(lots[max(day - life + 2, 0) : day + 1])
        profits.append(PRICE * sold - UNIT_COST * order - HOLDING_COST * held)
    return profits


def _sell(lots: list[float], oldest: int, newest: int, wanted: float) -> float:
    sold = 0.0
    for at in range(oldest, newest + 1):
        taken = min(lots[at], wanted - sold)
        lots[at] -= taken
        sold += taken
    return sold
