import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from twin import InputError
from twin.language.formula import Formula


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("a * (1 + b*t - t**2)", 2 * (1 + 1.5 - 0.25)),
        ("2*t^2 + 1", 1.5),
        ("-a**2", -4),
        ("a × b – a²·t", 4),
        ("lambda * 2", 14),
        ("where(t < 1 and a > 1, exp(1), 0) + max(a, b, 1)", math.e + 3),
        ("(t < 1) + (0 < t <= 0.4)", 1),
        ("integral(integral(s * r, r, 0, s), s, 0, a)", 2),
        ("integral(s**-0.5, s, 0, 4)", 4),
    ],
)
def test_value(text, value):
    assert Formula(text)({"a": 2.0, "b": 3.0, "t": 0.5, "lambda": 7.0}) == pytest.approx(value)


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os').system('true')",
        "a.real",
        "a" + ".b" * 1500,
        "a[0]",
        "'text'",
        "a if b else c",
        "[1]",
        "lambda: 1",
        "a = 1",
        "2 t",
        "",
        "1j",
        "True",
        "exp(x=1)",
        "a # b",
        "a\0",
        "1e999",
        "exp(1, 2)",
    ],
)
def test_what_is_not_arithmetic_is_refused(text):
    with pytest.raises(InputError):
        Formula(text)


@pytest.mark.parametrize(
    "text",
    ["1+" * 3000 + "1", "(" * 1500 + "1" + ")" * 1500, "-" * 3000 + "1", "exp(" * 150 + "1" + ")" * 150],
)
def test_size_and_nesting_are_limited(text):
    with pytest.raises(InputError, match=r"longer than|nests"):
        Formula(text)


def test_a_huge_power_overflows_at_once():
    with np.errstate(all="ignore"):
        assert Formula("9**9**9**9")({}) == np.inf


@given(st.text("abt0123.+-*/^()<=, ", max_size=25))
def test_any_text_is_either_a_formula_or_refused(text):
    try:
        formula = Formula(text)
    except InputError as error:
        assert len(str(error)) < 200
    else:
        assert all(name in text for name in formula.names)
