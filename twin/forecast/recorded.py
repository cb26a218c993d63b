"""Demand that really happened, for a twin to replay, and the forecasts that could have been made of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from twin.numerics.lanes import Array, Lanes, Values

from .calendar import DAYS_IN, Calendar
from .forecaster import Forecaster, Outlook

# Where several products are recorded, the parameter of this name holds each lane's column.
PRODUCT = "product"


class Hindcast:
    """No policy can change these forecasts, so they are made once for any number of runs.

    `sold` and `sold_out` have a column for each product, and rows as `Forecaster.observe` takes them.
    """

    def __init__(self, sold: Array, sold_out: Array, calendar: Calendar) -> None:
        self.sold, self.sold_out, self.calendar = sold, sold_out, calendar
        self._outlooks = np.zeros((2, 0, 0, 0))

    def mornings(self, days: int) -> Outlook:
        """What was expected of so many days, on each morning up to the one after the record."""
        if days > self._outlooks.shape[2]:
            forecaster, reach = Forecaster(self.sold.shape[1], self.calendar), 7 * -(-days // 7)
            outlooks = np.empty((2, len(self.sold) + 1, reach, self.sold.shape[1]))
            for day, sold in enumerate(self.sold):
                outlooks[:, day] = forecaster.ahead(reach)
                forecaster.observe(sold, self.sold_out[day])
            outlooks[:, -1] = forecaster.ahead(reach)
            self._outlooks, self.spell = outlooks, forecaster.closures.spell
        return Outlook(*self._outlooks[:, :, :days])


@dataclass(frozen=True, eq=False)
class Recorded:
    """`demand` has a row for each day of the run, which begins on the day `first` of the `forecasts`.

    In a `long_run`, stock is handed in and out at cost. Each review adds its stock, its order and its
    forecast to the `log`, if there is one.
    """

    demand: Array
    forecasts: Hindcast
    first: int = 0
    long_run: bool = False
    log: list[Array] | None = None

    @classmethod
    def of(cls, sold: Array, sold_out: Array | None = None, calendar: Calendar | None = None) -> "Recorded":
        """From sales with a row a day, and a column a product if there are several. NaN is no demand."""
        sold = np.reshape(sold, (len(sold), -1))
        sold_out = np.zeros(sold.shape, dtype=bool) if sold_out is None else sold_out
        return cls(np.nan_to_num(sold), Hindcast(sold, sold_out, calendar or Calendar()))

    @property
    def days_a_row(self) -> float:
        return DAYS_IN[self.forecasts.calendar.period]

    def columns(self, values: Values) -> Array:
        return np.asarray(values[PRODUCT] if self.demand.shape[1] > 1 else 0).astype(int)

    def on(self, row: Lanes, columns: Array) -> Array:
        return self.demand[np.clip(np.asarray(row).astype(int), 0, len(self.demand) - 1), columns]

    def between(self, start: Lanes, end: Lanes, columns: Array) -> Array:
        """The demand between two places in the rows, spread evenly over each."""
        if np.ndim(end) == 0 and abs(start - np.round(start)) + abs(end - start - 1) < 1e-9:
            return self.on(start + 0.5, columns)
        return self._until(end, columns) - self._until(start, columns)

    def _until(self, place: Lanes, columns: Array) -> Array:
        row = np.clip(np.asarray(place).astype(int), 0, len(self.demand) - 1)
        return self._before[row, columns] + np.clip(place - row, 0, 1) * self.demand[row, columns]

    @cached_property
    def _before(self) -> Array:
        return np.cumsum(np.vstack([0 * self.demand[0], self.demand[:-1]]), axis=0)
