"""Failure modes, against each mode fitted by hand with the others as survivors."""

import numpy as np
import pytest

from solvers import LifetimeFits
from solvers.errors import InputError
from tests.solvers.fitting.lifetimes import AGE, ask, message
from tests.solvers.fitting.shock_logs import at

_RNG = np.random.default_rng(0)
RECORDS = [
    {"time": min(seal, bearing, 90), "failed": min(seal, bearing) < 90}
    | {"mode": "seal" if seal < bearing else "bearing"}
    for seal, bearing in (_RNG.weibull([1.2, 4], (60, 2)) * [150, 80]).tolist()
]


def test_the_whole_life_is_the_minimum_of_the_modes():
    answer = ask(RECORDS, model=AGE, bootstrap={"samples": 20}, ages=[50])
    alone = {
        mode: ask(
            [{"time": r["time"], "failed": r["failed"] and r["mode"] == mode} for r in RECORDS],
            ages=[50],
        ).fits[0]
        for mode in ("seal", "bearing")
    }
    assert {mode: each.fits[0] for mode, each in answer.modes.items()} == alone
    (whole,) = answer.fits
    assert whole.distribution.kind == answer.policy.model["lifetime"]["kind"] == "minimum"
    assert whole.aic == pytest.approx(sum(fit.aic for fit in alone.values()))
    chance = np.prod([fit.reliability[0].estimate for fit in alone.values()])
    assert whole.reliability[0].estimate == pytest.approx(chance)
    assert answer.policy.uncertainty.samples == 20
    assert LifetimeFits.model_validate_json(answer.model_dump_json()) == answer


def test_constant_hazards_add_and_so_have_the_bounds_of_one():
    options = {"distributions": ["exponential"], "quantiles": [0.1]}
    unlabelled = [record | {"mode": None} for record in RECORDS]
    joint, plain = (
        dict(ask(each, **options).fits[0].quantiles[0]) for each in (RECORDS, unlabelled)
    )
    assert joint == pytest.approx(plain, rel=1e-5)


def test_a_mode_with_one_failure_is_named_and_still_counts():
    answer = ask(RECORDS + at(95, mode="shaft"))
    assert '"shaft"' in message(answer, "mode_with_one_failure")
    assert '"shaft"' in message(answer, "mode_simplified")
    service = 95 + sum(record["time"] for record in RECORDS)
    assert answer.fits[0].distribution.parts[-1].mean == pytest.approx(service)


def test_a_failure_without_a_mode_is_refused():
    with pytest.raises(InputError) as caught:
        ask(RECORDS + at(5))
    assert caught.value.path == ("records", 60, "mode")
