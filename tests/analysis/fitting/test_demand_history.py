"""Days whose sales are not their demand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from analysis.fitting import KnownDays, fit_demand
from analysis.fitting.demand.history import ends_in_part_day, history_of
from analysis.fitting.demand.spells import find_spells
from analysis.reading import Sales
from twin import InputError

WEEK = np.array([0.7, 0.8, 0.9, 1.1, 1.5, 2.0, 0.0])


def sales(values, stock=None, period="day"):
    days = pd.date_range(
        "2024-01-01", periods=len(values), freq={"day": "D", "week": "7D", "month": "MS"}[period]
    )
    left = None if stock is None else pd.Series(stock, days, dtype=float, name="Left")
    return Sales("buns", pd.Series(values, days, dtype=float), period=period, stock=left)


@pytest.fixture
def random():
    return np.random.default_rng(2)


def test_a_closure_and_the_days_before_a_launch_are_not_demand(random):
    sold = random.poisson(100, 70)
    fit = fit_demand(sales([*sold[:63], *[0] * 14, *sold[63:]]))
    assert fit.next_level == pytest.approx(sold.mean())
    assert "2024-03-04 to 2024-03-17" in fit.notes[0]
    launched = sales([0] * 70 + [9, 11, 10, 12, 8, 10, 10] * 2)
    assert fit_demand(launched).next_level == pytest.approx(10)
    assert fit_demand(launched, trend="constant", known=KnownDays("none")).next_level == pytest.approx(
        140 / 84
    )


@pytest.mark.parametrize("stock", [None, [1] * 32 + [0] * 27])
def test_days_out_of_stock_are_not_demand(stock):
    fit = fit_demand(sales([50] * 31 + [1] + [0] * 27, stock))
    assert fit.next_level == pytest.approx(50, abs=0.05)
    assert "out of stock" in fit.notes[0]


def test_days_can_be_named():
    history = sales([4, 4, 4, 1, 0, 4, 4, 2, 4, 3])
    known = KnownDays(closed=["2024-01-04:2024-01-05"], out_of_stock="2024-01-08", last_day="part")
    assert fit_demand(history, known=known).next_level == pytest.approx(4)
    with pytest.raises(InputError, match="--out-of-stock takes a day"):
        KnownDays(out_of_stock=["5 May"])
    with pytest.raises(InputError, match="--country XX"):
        KnownDays(country="XX").calendar(history.daily.index, "day")


def test_a_list_of_days_with_a_sale_has_zeros_between():
    sold = np.full(56, np.nan)
    sold[[0, 5, 9, 15, 18, 25, 30, 33, 40, 44, 51, 55]] = [2, 1, 3, 1, 2, 1, 2, 1, 2, 1, 2, 1]
    assert fit_demand(sales(sold)).next_level == pytest.approx(19 / 56)
    assert fit_demand(sales(sold), known=KnownDays(missing_days="unrecorded")).next_level == pytest.approx(
        19 / 12
    )
    shut_on_sundays_and_in_march = np.tile([2, 1, 3, 2, 2, 2, np.nan], 20)
    shut_on_sundays_and_in_march[60:90] = np.nan
    assert history_of(sales(shut_on_sundays_and_in_march)).notes == ()


@pytest.mark.parametrize("law", ["poisson", "wide", "weights"])
def test_sold_out_days_count_as_at_least_that_much(random, law):
    mean = 20 * np.tile(WEEK, 60)
    wanted = {
        "poisson": random.poisson(mean),
        "wide": random.negative_binomial(mean / 2 + 1e-9, 1 / 3),
        "weights": random.gamma(mean + 1e-9),
    }[law]
    baked = np.ceil(0.95 * mean)
    fit = fit_demand(sales(np.minimum(wanted, baked), np.maximum(baked - wanted, 0)))
    assert np.minimum(wanted, baked).mean() < 0.92 * wanted.mean()
    assert fit.next_level == pytest.approx(wanted.mean(), rel=0.03)
    assert fit.closed == ("Sunday",)


def test_a_last_part_day_is_left_out(random):
    sold = random.poisson(19, 55)
    fit = fit_demand(sales([*sold, 2]))
    assert fit.next_level == pytest.approx(sold.mean())
    assert "part of a day" in fit.notes[0]
    assert ends_in_part_day(replace(sales([*sold, 12]), last_share=0.6))
    assert not history_of(sales([*sold, 2]), KnownDays(last_day="whole")).notes


def test_chance_is_seldom_taken_for_a_closure_or_a_part_day(random):
    means = np.repeat([0.05, 0.2, 1, 3, 10, 50], 25)[:, None] * np.tile(WEEK, 30)[:-1]
    lumps = np.tile([1, 1, 30], 50)[:, None]
    products = [sales(sold) for sold in random.negative_binomial(means + 1e-9, 0.5) * lumps]
    assert sum(bool(find_spells(history_of(product))) for product in products) <= 5
    assert sum(map(ends_in_part_day, products)) <= 3


@pytest.mark.parametrize("period", ["week", "month"])
def test_totals_are_fitted_in_their_own_unit_of_time(period):
    fit = fit_demand(sales(100 + 10 * np.arange(0.5, 12), period=period))
    assert (fit.coefficients[:2], fit.closed) == (pytest.approx((100, 10), rel=1e-4), ())
    assert fit.weekdays == pytest.approx((1,) * 7)
