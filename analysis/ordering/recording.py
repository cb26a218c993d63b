"""From products' histories to the demand that a twin replays."""

from collections.abc import Sequence

import numpy as np

from analysis.fitting.demand.history import History
from analysis.fitting.demand.sold_out import demand_beyond
from twin.forecast import Calendar, Recorded


def recorded_from(histories: Sequence[History], calendar: Calendar, days_ahead: int = 1) -> Recorded:
    """An unrecorded day has no demand. One that sold out has what that morning's forecast makes likely.

    `days_ahead` is how far a policy will look, if that is known: the forecasts are then made only once.
    """
    sold = np.column_stack([history.sold.to_numpy(float) for history in histories])
    sold_out = np.column_stack([history.sold_out for history in histories])
    recorded = Recorded.of(sold, sold_out, calendar)
    forecasts, demand = recorded.forecasts, recorded.demand
    if days_ahead > 1:
        forecasts.mornings(days_ahead)
    for product in np.flatnonzero(sold_out.any(axis=0)):
        days, own = np.flatnonzero(sold_out[:, product]), demand[:, product]
        mean, variance = (each[days, 0, product] for each in forecasts.mornings(1))
        own[days] = demand_beyond(own[days], mean, variance, whole=bool(np.all(own % 1 == 0)))
    return recorded
