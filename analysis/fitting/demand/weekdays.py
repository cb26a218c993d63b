"""The weekdays on which a shop is closed."""

import pandas as pd
from scipy.stats import fisher_exact

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


def closed_weekdays(daily: pd.Series) -> list[int]:
    """Weekdays, Monday being 0, that have sales far more rarely than the busy ones, and not by chance."""
    days = (daily > 0).groupby(daily.index.day_of_week).agg(["sum", "count"])
    shares = days["sum"] / days["count"]
    busy_sold, busy_days = days[shares >= shares.max() / 2].sum()
    busy_share = busy_sold / busy_days

    def is_closed(sold: int, occurrences: int) -> bool:
        if sold == 0 and occurrences >= 2 and busy_share >= 0.9:
            return True
        counts = [[sold, occurrences - sold], [busy_sold, busy_days - busy_sold]]
        return sold / occurrences <= 0.2 * busy_share and fisher_exact(counts, "less").pvalue < 0.002

    return [int(weekday) for weekday, sold, occurrences in days.itertuples() if is_closed(sold, occurrences)]
