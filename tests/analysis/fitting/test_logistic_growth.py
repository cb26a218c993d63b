import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

from analysis.fitting import fit_growth
from twin.language.formula import Formula


def test_logistic_growth_is_chosen_and_its_rate_gives_the_weights(tmp_path):
    ages = np.tile(np.arange(0.0, 60, 4), 3)
    weights = 6870 / (1 + 120 * np.exp(-0.11 * ages))
    noise = np.exp(np.random.default_rng(1).normal(0, 0.01, len(ages)))
    pd.DataFrame({"day": ages, "weight": weights * noise}).to_csv(tmp_path / "birds.csv", index=False)
    fit = fit_growth(tmp_path / "birds.csv")
    assert fit.model == "logistic"
    truth = {"initial_weight": 6870 / 121, "final_weight": 6870, "rate": 0.11}
    assert fit.parameters["estimate"].to_dict() == pytest.approx(truth, rel=0.03)
    rate = Formula(fit.changes["amelioration.rate"])
    assert np.exp(quad(lambda t: rate({"t": t}), 0, 56)[0]) == pytest.approx(
        weights[-1] / weights[0], rel=0.02
    )
