"""Prints files/generated-sales.csv: half a year of an imaginary bakery that is closed on Sundays."""

from datetime import date, timedelta

import numpy as np

WEEK = (0.8, 0.8, 0.9, 1.0, 1.2, 1.6)
MEANS = {"Croissants": 40, "Rye loaves": 12}

random = np.random.default_rng(7)
print("Generated sales of an imaginary bakery. These are not real data.")
print(";".join(["Date", *MEANS]))
for number in range(182):
    day = date(2025, 1, 6) + timedelta(number)
    if day.weekday() < len(WEEK):
        means = np.array(list(MEANS.values())) * WEEK[day.weekday()] * (1 + number / 1000)
        sold = random.poisson(means * random.gamma(25, 1 / 25, len(MEANS)))
        print(";".join([f"{day:%d.%m.%Y}", *map(str, sold)]))
