"""The searches, on functions whose least value is known."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.search.abreast import abreast, shared
from analysis.search.counts import best_count, best_count_near
from analysis.search.scores import INFEASIBLE, Scores
from analysis.search.smooth import search_smooth
from analysis.search.space import Space
from twin.language.tables import Decision


def scorer_of(cost, margins=lambda **_: {}):
    def score(columns):
        found, objective = margins(**columns), cost(**columns)
        broken = np.any([margin < -1e-9 for margin in found.values()], axis=0) | np.zeros(
            len(objective), bool
        )
        return Scores(objective, found, np.where(broken, "a margin is broken", "").astype(object))

    return shared(score)


def least(scorer, seed=0, **bounds):
    space = Space(
        {name: Decision(min=low, max=high, whole=name == "n") for name, (low, high) in bounds.items()}, {}
    )
    archive = search_smooth(space, scorer, seed)
    point, merit = archive.best()
    return {name: value[0] for name, value in space.values_at(point[:, None]).items()}, merit


@settings(max_examples=20)
@given(st.floats(1.05, 8), st.floats(-1e-3, 1e-3), st.integers(0, 9))
def test_a_break_wins_or_loses_by_a_hair(threshold, advantage, seed):
    """Past the break the cost is less by just enough to beat the bowl's least value, 2, by `advantage`."""
    discount = threshold + 1 / threshold - 2 + advantage
    scorer = scorer_of(lambda x: x + 1 / x - discount * (x >= threshold))
    _, merit = least(scorer, seed, x=(0.01, 100))
    assert merit == pytest.approx(2 - max(advantage, 0), rel=1e-6)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("edge", ["jump", "kink"])
def test_a_break_that_two_decisions_share_is_followed(edge, seed):
    def cost(x, y, z):
        short = np.maximum(8 - x * y, 0)
        return x + 2 * y + (z - x) ** 2 + (20 * (short > 0) if edge == "jump" else 30 * short)

    policy, merit = least(scorer_of(cost), seed, x=(0.1, 50), y=(0.1, 50), z=(0, 20))
    assert merit == pytest.approx(8, rel=1e-6)
    assert policy == pytest.approx({"x": 4, "y": 2, "z": 4}, rel=2e-3)


@pytest.mark.parametrize("seed", range(3))
def test_an_equality_is_found_and_followed(seed):
    def margins(x, y):
        return {"no more": 1 - x * y / 8, "no less": x * y / 8 - 1}

    scorer = scorer_of(lambda x, y: x + 2 * y + 3 * np.abs(x * y - 8), margins)
    assert least(scorer, seed, x=(0.1, 50), y=(0.1, 50))[1] == pytest.approx(8, rel=1e-6)


@pytest.mark.parametrize("best", [0, 1e-9, -50])
def test_the_least_value_may_be_zero_or_negative(best):
    scorer = scorer_of(lambda x, n: (n + 30) / x + x * (1 + 7 / n) - 2 * math.sqrt(44 * 1.5) + best)
    policy, _ = least(scorer, x=(0.01, 100), n=(1, 200))
    assert policy["n"] in (14, 15)
    assert policy["x"] == pytest.approx(math.sqrt((policy["n"] + 30) / (1 + 7 / policy["n"])), rel=1e-4)


def test_searches_abreast_share_batches_and_keep_their_answers():
    batches = []

    def cost(x, order):
        batches.append(len(x))
        return order / x + x

    space, scorer = Space({"x": Decision(min=0.1, max=100)}, {}), scorer_of(cost)
    jobs = [lambda k=k: search_smooth(space.holding({"order": k}), scorer, 0).best()[1] for k in range(1, 21)]
    alone, apart = [job() for job in jobs], len(batches)
    assert abreast(jobs) == alone == pytest.approx([2 * math.sqrt(k) for k in range(1, 21)], rel=1e-9)
    assert len(batches) - apart < apart / 10


def test_an_error_in_one_search_ends_the_others():
    ended, scorer = [], scorer_of(lambda x: x)

    def endless():
        try:
            while True:
                scorer({"x": np.ones(1)})
        finally:
            ended.append(True)

    with pytest.raises(ZeroDivisionError):
        abreast([endless, lambda: len(scorer({"x": np.ones(2)}).objective) / 0, endless])
    assert ended == [True, True]


@given(st.integers(1, 300), st.integers(1, 200), st.integers(1, 20))
def test_the_best_count_from_few_tries(best, start, first_feasible):
    tried = set()

    def merit(count):
        tried.add(count)
        return best**2 / count + count if count >= first_feasible else INFEASIBLE * (1 + 1 / count)

    expected = min(200, max(best, first_feasible))
    assert best_count(merit, 1, 200) == expected
    assert len(tried) < 30
    assert best_count_near(merit, start, 1, 200) == expected
