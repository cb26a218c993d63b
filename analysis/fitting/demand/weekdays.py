"""The weekdays on which a shop is closed."""

import numpy as np
import pandas as pd
from scipy.stats import fisher_exact

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


def closed_weekdays(daily: pd.Series) -> list[int]:
    """Weekdays, Monday being 0, that have sales far more rarely than the busy ones, and not by chance."""
    weekdays = daily.index.day_of_week.to_numpy()
    counts, selling = (
        np.bincount(weekdays, minlength=7),
        np.bincount(weekdays[daily.to_numpy() > 0], minlength=7),
    )
    shares = selling / np.maximum(counts, 1)
    busy = shares >= shares.max() / 2
    busy_sold, busy_days = selling[busy].sum(), counts[busy].sum()
    busy_share = busy_sold / busy_days

    def is_closed(sold: int, occurrences: int) -> bool:
        if sold == 0 and occurrences >= 2 and busy_share >= 0.9:
            return True
        table = [[sold, occurrences - sold], [busy_sold, busy_days - busy_sold]]
        return sold / occurrences <= 0.2 * busy_share and fisher_exact(table, "less").pvalue < 0.002

    return [day for day in range(7) if counts[day] and is_closed(selling[day], counts[day])]
