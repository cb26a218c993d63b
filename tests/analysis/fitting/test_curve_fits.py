import numpy as np
import pandas as pd
import pytest

from analysis.fitting import fit_decay, fit_growth, fit_learning
from twin.errors import InputError

AGES = np.arange(15.0)
LOTS = np.arange(1, 41)


@pytest.fixture
def random():
    return np.random.default_rng(2)


@pytest.fixture
def saved(tmp_path):
    def save(text="", **columns):
        (tmp_path / "records.csv").write_text(text or pd.DataFrame(columns).to_csv(index=False))
        return tmp_path / "records.csv"

    return save


def assert_recovers(fit, model, **truth):
    assert (fit.model, set(fit.parameters.index)) == (model, set(truth))
    for name, value in truth.items():
        estimate, error = fit.parameters.loc[name]
        assert abs(estimate - value) < 3.5 * error < value


def survivors(random, size, scale, shape=1, fresh=0):
    lives = fresh + (random.exponential(size=size) / scale) ** (1 / shape)
    return (lives > AGES[:, None]).sum(axis=1)


@pytest.mark.parametrize(
    ("model", "truth"),
    [
        ("constant", {"rate": 0.1}),
        ("weibull", {"scale": 0.02, "shape": 1.7}),
        ("constant-fresh", {"rate": 0.2, "fresh": 3.4}),
        ("weibull-fresh", {"scale": 0.04, "shape": 1.7, "fresh": 2.5}),
    ],
)
def test_decay_is_recovered(saved, random, model, truth):
    fit = fit_decay(saved(day=AGES, surviving=survivors(random, 20_000, *_decay_arguments(truth))))
    assert_recovers(fit, model, **truth)
    assert list(fit.observed["observed"]) == pytest.approx(list(fit.observed["fitted"]), abs=0.015)


def _decay_arguments(truth):
    return truth.get("scale", truth.get("rate")), truth.get("shape", 1), truth.get("fresh", 0)


def test_the_formula_is_the_fitted_hazard(saved):
    good = 1e6 * np.exp(-0.02 * np.maximum(AGES - 2.5, 0) ** 1.7)
    changes = fit_decay(saved(day=AGES, good=good)).changes
    assert changes == {"deterioration.rate": "0.02 * 1.7 * (t - 2.5) ** 0.7", "deterioration.fresh": 2.5}


def test_a_standard_error_matches_the_binomial_one(saved):
    fit = fit_decay(saved(day=[0, 2], good=[100, 80]))
    assert list(fit.parameters.loc["rate"]) == pytest.approx([-np.log(0.8) / 2, 0.04 / 0.8 / 2], rel=1e-4)


def test_every_way_of_counting_gives_the_same_decay(saved, random):
    good = survivors(random, 200, 0.02, 1.7)
    new = -np.diff(good, prepend=200)
    expected = fit_decay(saved(day=AGES, good=good)).parameters
    for columns, size in [
        ({"day": AGES, "spoiled": 200 - good}, 200),
        ({"day": AGES, "spoiled": new, "batch size": 200}, None),
        ({"day": AGES, "spoiled": new, "at risk": good + new}, None),
        ({"day": AGES[1:], "spoiled": new[1:], "remaining": good[1:]}, None),
        ({"day": AGES, "spoiled %": (200 - good) / 2}, 200),
        ({"date": pd.date_range("2024-01-01", periods=15)[::-1], "good": good[::-1]}, None),
    ]:
        pd.testing.assert_frame_equal(fit_decay(saved(**columns), size=size).parameters, expected, rtol=1e-3)


def test_batches_and_separate_samples(saved, random):
    good = np.concatenate([survivors(random, size, 0.1) for size in (300, 500)])
    fit = fit_decay(saved(batch=np.repeat(["a", "b"], 15), day=np.tile(AGES, 2), alive=good))
    assert_recovers(fit, "constant", rate=0.1)
    spoiled = random.binomial(100, 1 - np.exp(-0.1 * AGES))
    assert_recovers(fit_decay(saved(day=AGES, sample=100, spoiled=spoiled)), "constant", rate=0.1)


@pytest.mark.parametrize(
    ("model", "truth"), [("constant", {"rate": 0.05}), ("weibull", {"scale": 0.4, "shape": 0.6})]
)
def test_growth_is_recovered(saved, random, model, truth):
    ages = np.tile(AGES, 4)
    scale, shape, _ = _decay_arguments(truth)
    weights = 40 * np.exp(scale * ages**shape + random.normal(0, 0.03, len(ages)))
    assert_recovers(fit_growth(saved(day=ages, weight=weights)), model, initial_weight=40, **truth)


def test_the_formula_is_the_fitted_growth_rate(saved):
    fit = fit_growth(saved(age=AGES, kg=2 * np.exp(0.4 * AGES**0.6)))
    assert fit.changes == {"amelioration.rate": "0.4 * 0.6 * t ** -0.4"}


@pytest.mark.parametrize(
    ("model", "truth", "shares"),
    [
        ("exponential", {"start": 0.2, "rate": 0.1, "limit": 0.03}, 0.03 + 0.17 * np.exp(-0.1 * (LOTS - 1))),
        ("wright", {"start": 0.2, "exponent": 0.5}, 0.2 * LOTS**-0.5),
        (
            "logistic",
            {"start": 0.1, "rate": 0.2, "offset": 30},
            0.1 * (30 + np.exp(0.2)) / (30 + np.exp(0.2 * LOTS)),
        ),
    ],
)
@pytest.mark.parametrize("as_shares", [False, True])
def test_learning_is_recovered(saved, random, model, truth, shares, as_shares):
    defects = random.binomial(20_000, shares)
    columns = {"defects %": defects / 200} if as_shares else {"lot size": 20_000, "defects": defects}
    fit = fit_learning(saved(lot=LOTS, **columns))
    assert_recovers(fit, model, **truth)
    section = fit.changes["learning.defect_share"]
    assert (section["curve"], section["start"]) == (model, pytest.approx(truth["start"], rel=0.05))


def test_wrights_curve_follows_output(saved, random):
    sizes = random.integers(2_000, 30_000, len(LOTS))
    shares = 0.2 * (1 + (np.cumsum(sizes) - sizes) / sizes[0]) ** -0.4
    fit = fit_learning(
        saved(batch=[f"L{lot}" for lot in LOTS], produced=sizes, rejects=random.binomial(sizes, shares))
    )
    assert_recovers(fit, "wright", start=0.2, exponent=0.4)
    assert fit.changes["learning.defect_share"]["prior"] == sizes[0]


def test_no_learning_is_a_flat_curve(saved, random):
    fit = fit_learning(saved(defects=random.binomial(500, 0.05, 30)), size=500)
    assert_recovers(fit, "constant", start=0.05)
    assert fit.changes["learning.defect_share"]["rate"] == 0


def test_a_poor_fit_is_warned_of(saved, random):
    fit = fit_decay(saved(day=AGES, good=survivors(random, 2000, 0.001, 3)), model="constant")
    assert any("poor" in warning for warning in fit.warnings)


@pytest.mark.parametrize(
    ("fit", "text", "message"),
    [
        (fit_decay, "day,good\n0,10\n1,8\n2,9\n", "line 4.*more units are good"),
        (fit_decay, "day,spoiled\n1,1\n2,3\n", "--size"),
        (fit_decay, "day,size,spoiled\n1,5,1\n2,5,7\n", "line 3.*more units spoil"),
        (fit_decay, "day,good\n0,10\n1,10\n", "nothing spoils"),
        (fit_decay, "day,good\n0,10\n1,9\n1,8\n", "--batch-column"),
        (fit_decay, "day,good\n0,10\n-1,9\n", "line 3.*negative"),
        (fit_decay, "day,a,b\n0,10,10\n1,9,8\n", "--count-column: 'a', 'b'"),
        (fit_growth, "day,weight\n0,3\n1,2\n2,1\n", "does not rise"),
        (fit_growth, "day,weight\n0,1\n1,0\n2,3\n", "line 3"),
        (fit_growth, "day,weight\n0,1\n1,2\n", "too few"),
        (fit_learning, "lot,defects\n1,5\n2,3\n", "--size"),
        (fit_learning, "lot,size,defects\n1,4,5\n2,4,3\n", "line 2.*more than"),
    ],
)
def test_bad_records_are_refused(saved, fit, text, message):
    with pytest.raises(InputError, match=message):
        fit(saved(text))
