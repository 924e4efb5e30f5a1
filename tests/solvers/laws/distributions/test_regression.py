"""The accelerated failure time law, against its definition."""

import math

import numpy as np
import pytest

from solvers import DecideRequest, OptimizeRequest, decide, optimize
from solvers.errors import InputError
from solvers.laws.distributions.regression import Regression, with_covariates
from solvers.validation import validate

FIELDS = {
    "kind": "regression",
    "baseline": {"kind": "weibull", "shape": 3, "scale": 10},
    "coefficients": {"heat": -0.05, "site": {"north": 0, "coast": -0.2}},
    "reference": {"heat": 50},
    "covariates": {"heat": 60, "site": "coast"},
}


@pytest.mark.parametrize(
    "baseline",
    [
        {"kind": "exponential", "rate": 0.2},
        {"kind": "exponential", "mean": 4},
        {"kind": "weibull", "shape": 3, "scale": 4, "location": 1},
        {"kind": "gamma", "shape": 3, "rate": 2},
        {"kind": "lognormal", "mu": 1, "sigma": 0.5},
        {"kind": "normal", "mu": 3, "sigma": 2},
        {"kind": "gompertz", "shape": 0.1, "rate": 0.5},
        {"kind": "loglogistic", "shape": 3, "scale": 4},
        {"kind": "inverse_gaussian", "mean": 3, "shape": 9},
    ],
)
def test_the_life_is_the_baselines_times_the_factor(baseline):
    law, factor = validate(Regression, FIELDS | {"baseline": baseline}), math.exp(-0.7)
    ages = np.array([0.7, 2, 5])
    assert law.sf(ages) == pytest.approx(law.baseline.sf(ages / factor))
    assert law.hazard(ages) == pytest.approx(law.baseline.hazard(ages / factor) / factor)
    assert law.expectation() == pytest.approx(factor * law.baseline.expectation())


@pytest.mark.parametrize(
    ("covariates", "name", "words"),
    [
        ({"heat": 60, "site": "desert"}, "site", 'never saw the category "desert"'),
        ({"heat": 60}, "site", "Give a value"),
        ({"heat": "hot", "site": "north"}, "heat", "is a number"),
        ({"heat": 60, "site": "north", "salt": 1}, "salt", "no covariate"),
    ],
)
def test_covariates_that_the_fit_does_not_cover_are_named(covariates, name, words):
    model = with_covariates({"lifetime": {"components": [FIELDS]}}, covariates)
    with pytest.raises(InputError, match=words) as caught:
        validate(Regression, model["lifetime"]["components"][0])
    assert caught.value.path == ("covariates", name)


@pytest.mark.parametrize("in_minimum", [False, True])
@pytest.mark.parametrize(
    "model",
    [
        {"kind": "age_replacement", "costs": {"preventive": 1, "failure": 5}},
        {"kind": "block_replacement", "costs": {"preventive": 1, "failure": 5}},
        {"kind": "minimal_repair", "costs": {"preventive": 5, "repair": 1}},
    ],
)
def test_every_model_of_a_lifetime_takes_it(model, in_minimum):
    def answers(life):
        if in_minimum:
            life = {"kind": "minimum", "components": [life, {"kind": "exponential", "mean": 40}]}
        fields = {"model": model | {"lifetime": life}}
        best = optimize(OptimizeRequest(**fields))
        risk = decide(DecideRequest(**fields, policy=best.policy, unit={"age": 1}, horizon=1))
        return best.cost_rate, risk.failure_probability

    plain = {"kind": "weibull", "shape": 3, "scale": 10 * math.exp(-0.7)}
    assert answers(FIELDS) == pytest.approx(answers(plain), rel=1e-5)
