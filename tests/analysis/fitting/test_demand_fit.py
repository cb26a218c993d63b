import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.fitting import fit_demand
from analysis.reading import Sales
from twin.errors import InputError

TIME = np.arange(728) + 0.5
WEEK = np.array([0.7, 0.8, 0.9, 1.1, 1.5, 2.0, 0.0])


def sales(values, first="2024-01-01"):
    return Sales("buns", pd.Series(values, index=pd.date_range(first, periods=len(values)), dtype=float))


@pytest.fixture
def random():
    return np.random.default_rng(1)


@pytest.mark.parametrize(
    ("trend", "coefficients"),
    [("constant", (40, 0, 0)), ("linear", (40, 0.05, 0)), ("quadratic", (40, 0.2, -0.00025))],
)
def test_trends_are_recovered(random, trend, coefficients):
    fit = fit_demand(sales(random.poisson(np.polynomial.polynomial.polyval(TIME, coefficients))))
    assert (fit.trend, fit.weekday_pattern, fit.distribution, fit.sd) == (trend, False, "poisson", None)
    assert fit.coefficients == pytest.approx(coefficients, rel=0.1)
    assert len(fit.warnings) == 1
    assert "stock-out" in fit.warnings[0]


def test_exact_sales_give_exact_coefficients():
    fit = fit_demand(sales((10 + 2 * TIME[:56]) * np.tile(WEEK, 8)))
    assert fit.coefficients == pytest.approx((10, 2, 0), rel=1e-4)
    assert (fit.distribution, fit.next_level) == ("none", pytest.approx(122, rel=1e-4))


@pytest.mark.parametrize("sunday", [0, np.nan])
def test_weekdays_start_on_monday_and_sunday_is_closed(random, sunday):
    values = random.poisson(50 * np.tile(WEEK, 104)).astype(float)
    values[6::7], values[13] = sunday, 300
    fit = fit_demand(sales(values[2:-1], first="2024-01-03"))
    assert fit.closed == ("Sunday",)
    assert fit.weekdays == pytest.approx(WEEK, rel=0.05)
    assert any("Sunday" in warning for warning in fit.warnings)


def test_a_slow_seller_is_not_taken_for_closed(random):
    assert fit_demand(sales(random.poisson(0.1, 140))).closed == ()


def test_spreads_are_recovered(random):
    mean = 20 + 0.3 * TIME
    counts = fit_demand(sales(random.negative_binomial(mean / 3, 1 / 4)))
    weights = fit_demand(sales(random.gamma(1 / 0.09, 0.09 * mean)))
    assert (counts.distribution, weights.distribution) == ("negative-binomial", "gamma")
    assert float(counts.sd.removeprefix("sqrt(").removesuffix(" * expected)")) == pytest.approx(4, rel=0.15)
    assert float(weights.sd.removesuffix(" * expected")) == pytest.approx(0.3, rel=0.1)


def test_seasons_outliers_and_a_short_history_are_warned_of(random):
    seasonal = random.poisson(50 + 20 * np.sin(TIME / 20))
    seasonal[100] = 400
    warnings = " ".join(fit_demand(sales(seasonal)).warnings)
    assert "seasons" in warnings
    assert "2024-04-10 (400)" in warnings
    assert "too few" in fit_demand(sales([3, 5, 4])).warnings[0]


def test_the_choice_can_be_fixed(random):
    fit = fit_demand(sales(random.poisson(9, 50)), trend="quadratic", weekday_pattern=True)
    assert (fit.trend, fit.weekday_pattern, len(fit.candidates)) == ("quadratic", True, 1)


def test_no_sales_is_an_error():
    with pytest.raises(InputError, match="no sales"):
        fit_demand(sales([0, 0, 0]))


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(st.lists(st.sampled_from([0, 0, 0, 1, 2, 7.5, 900, np.nan]), max_size=45))
def test_any_history_gives_a_usable_fit(values):
    fit = fit_demand(sales([1, *values]))
    assert np.mean(fit.weekdays) == pytest.approx(1)
    assert fit.weekdays.count(0) == len(fit.closed)
    assert (fit.fitted >= 0).all()
    assert 0 < fit.next_level < np.inf
    assert np.isfinite(fit.candidates["bic"]).all()
    assert np.isfinite(fit.spreads["bic"]).all()
