"""The forecaster, on series whose true means are known."""

from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from twin.forecast import Calendar, Forecaster

WEEK = np.array([0.7, 0.8, 0.9, 1.1, 1.5, 2.0, 0.0])
MONDAY = date(2023, 1, 2)


@pytest.fixture
def random():
    return np.random.default_rng(1)


def after(days, calendar=None, sold_out=None):
    days = np.array(days, dtype=float).reshape(len(days), -1)
    forecaster = Forecaster(days.shape[1], calendar)
    for at, sold in enumerate(days):
        forecaster.observe(sold, None if sold_out is None else sold_out[at])
    return forecaster


def test_weekdays_and_the_error_are_learned(random):
    mean, variance = after(random.poisson(50 * np.tile(WEEK, 20)[:, None], (140, 40))).ahead(7)
    assert mean.mean(axis=1) == pytest.approx(50 * WEEK, rel=0.03)
    assert variance[3].mean() == pytest.approx(55, rel=0.2)


@pytest.mark.parametrize(("chance", "size"), [(0.1, 1), (0.3, 30), (0.7, 2)])
def test_a_slow_seller_keeps_its_mean_and_variance(random, chance, size):
    mean, variance = after(size * (random.random((300, 60)) < chance)).ahead(7)
    assert mean.mean() == pytest.approx(chance * size, rel=0.1)
    assert variance.mean() == pytest.approx(chance * (1 - chance) * size**2, rel=0.25)


@pytest.mark.parametrize("shut", [0, np.nan])
def test_a_closure_stops_the_forecast_and_does_not_lower_it_afterwards(shut):
    assert after([100] * 60 + [shut] * 14).ahead(1).mean < 10
    assert after([100] * 60 + [shut] * 14 + [100]).ahead(7).mean == pytest.approx(100, rel=0.01)
    assert not np.any(after([100] * 60 + [shut] * 30).ahead(7))


def test_a_named_closure_is_known_ahead():
    calendar = Calendar(MONDAY, closed=frozenset(MONDAY + timedelta(day) for day in (10, 11, 12, 13, 15)))
    assert after([9] * 10 + [0] * 4, calendar).ahead(3).mean[:, 0] == pytest.approx([9, 0, 9])


def test_a_launch_starts_at_its_own_level_and_a_freak_day_is_passed_over(random):
    assert after([0] * 70 + [9, 11, 10]).ahead(1).mean == pytest.approx(10, rel=0.05)
    assert after([*random.poisson(100, 70), 5000]).ahead(7).mean == pytest.approx(100, rel=0.1)


def test_a_new_level_is_followed(random):
    sold = random.poisson(np.repeat([100, 200], [150, 21])[:, None], (171, 20))
    assert after(sold).ahead(7).mean.mean() == pytest.approx(200, rel=0.05)


def test_sold_out_days_count_as_at_least_that_much(random):
    wanted = random.poisson(20, (200, 30))
    assert after(np.minimum(wanted, 19), sold_out=wanted >= 19).ahead(7).mean.mean() == pytest.approx(
        20, rel=0.03
    )
    out_of_stock = np.arange(60)[:, None] >= 30
    assert after([50] * 30 + [0] * 30, sold_out=out_of_stock).ahead(7).mean == pytest.approx(50)


def test_last_years_season_is_expected_again(random):
    true = 100 + 80 * np.sin(2 * np.pi * np.arange(760) / 365.25)
    forecast = after(random.poisson(true[:730, None], (730, 10))).ahead(30).mean.mean(axis=1)
    assert true[759] > 1.35 * true[730]
    assert forecast == pytest.approx(true[730:], rel=0.1)


def test_feasts_are_expected_on_their_own_dates(random):
    days = [MONDAY + timedelta(day) for day in range(470)]
    easter_mondays, valentines = [date(2023, 4, 10), date(2024, 4, 1)], [date(2023, 2, 14), date(2024, 2, 14)]
    sold = random.poisson([0 if day in easter_mondays else 400 if day in valentines else 100 for day in days])
    forecast = dict(zip(days[400:], after(sold[:400], Calendar(MONDAY)).ahead(70).mean[:, 0], strict=True))
    assert forecast.pop(valentines[1]) > 250
    assert forecast.pop(easter_mondays[1]) < 25
    assert list(forecast.values()) == pytest.approx([100] * 68, rel=0.2)


def test_a_countrys_holidays_stand_in_for_each_other():
    holidays = {MONDAY + timedelta(day): f"holiday {day}" for day in (15, 24, 33)}
    sold = [0 if day in (15, 24) else 50 for day in range(32)]
    eve, holiday = after(sold, Calendar(MONDAY, holidays=holidays)).ahead(2).mean[:, 0]
    assert (eve, holiday < 10) == (pytest.approx(50), True)


def test_months_have_a_season_and_no_weekdays():
    year = [10, 10, 10, 10, 20, 40, 80, 80, 40, 20, 10, 10]
    forecast = after(year * 4, Calendar(period="month")).ahead(12).mean[:, 0]
    assert forecast[6] > 3 * forecast[0]


@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(
    st.lists(
        st.tuples(*[st.sampled_from([0, 0, 0, 1e-3, 1, 7.5, 900, 1e9, np.nan])] * 2), min_size=1, max_size=50
    )
)
def test_any_history_gives_a_sane_forecast_that_ignores_its_neighbours(days):
    days = np.array(days)
    with np.errstate(all="raise", under="ignore"):
        both = after(days, Calendar(date(2023, 12, 10)), sold_out=days == 7.5).ahead(9)
    alone = after(days[:, 0], Calendar(date(2023, 12, 10)), sold_out=days[:, :1] == 7.5).ahead(9)
    assert np.all(np.array(both) >= 0)
    assert both.mean.max() <= 100 * np.nan_to_num(days).max()
    assert np.array(both)[..., :1] == pytest.approx(np.array(alone), rel=1e-9)
