import numpy as np
import pytest

from analysis.papers.quadrature import exp_integral, integral, stock_path
from analysis.papers.roots import rising_root

ZERO, ONE = np.zeros(1), np.ones(1)


def test_powers_that_are_not_smooth_at_zero():
    powers = np.array([0.0053, 0.035, 0.5, 12])
    assert integral(lambda t: t**powers, 0, np.full(4, 2.0)) == pytest.approx(
        2 ** (powers + 1) / (powers + 1), rel=1e-13
    )


def test_integrals_are_signed_and_nest():
    assert integral(lambda t: integral(np.exp, 0, t), 1.0, 0.0) == pytest.approx([2 - np.e], rel=1e-13)


def test_exp_integral_is_smooth_through_a_zero_rate():
    assert exp_integral(np.array([-1e-14, 0, 1e-14, 1]), 2.0) == pytest.approx(
        [2, 2, 2, np.e**2 - 1], rel=1e-13
    )


def test_a_rate_that_is_infinite_at_the_start():
    # This inflow makes the stock equal to t, under a spoilage rate of 0.035 * t**-0.965.
    path = stock_path(lambda t: 1 + 0.035 * t**0.035, lambda t: t**0.035, ZERO, ONE)
    assert path.closing == pytest.approx([1], rel=1e-12)
    assert path.area(lambda t: 0.035 * t**-0.965) == pytest.approx([0.035 / 1.035], rel=1e-12)


@pytest.mark.parametrize("rate", [1, 50, 1e5])
def test_steep_decay_neither_overflows_nor_loses_digits(rate):
    path = stock_path(np.ones_like, lambda t: rate * t, ZERO, ONE)
    assert path.area() == pytest.approx([(1 + np.expm1(-rate) / rate) / rate], rel=1e-10)


def test_roots_inside_and_beyond_the_bracket():
    targets = np.array([0.5, 1, 2, 1e40, 1e60, np.nan])
    roots = rising_root(lambda t: np.exp(t) - targets, np.exp, np.zeros(6), np.full(6, 100.0))
    np.testing.assert_allclose(roots, [0, 0, np.log(2), np.log(1e40), 100, np.nan], rtol=1e-12)
