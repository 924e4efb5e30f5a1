"""Optima below the whole initial grid."""

import pytest

import shockwise

# Wear comes in rare, large jumps, so no level is safe from a failure that costs this much.
JUMPY = {
    "kind": "degradation",
    "process": {"kind": "inverse_gaussian", "mean_rate": 0.74, "shape": 0.083},
    "strength": {"kind": "constant", "value": 4},
    "costs": {"preventive": 1, "failure": 22_500, "inspection": 0.002},
    "downtime": {"preventive": 0.08, "failure": 0.8, "cost_per_time": 0.5},
}
SHOCKS = {
    "kind": "cumulative_damage",
    "shocks": {"kind": "poisson", "rate": 2},
    "damage": {"kind": "exponential", "mean": 1},
    "strength": {"kind": "constant", "value": 2},
    "costs": JUMPY["costs"],
    "downtime": JUMPY["downtime"],
}
# A unit that is replaced as soon as it is put in costs one replacement for each downtime.
NEVER_IN_SERVICE = 1 / 0.08 + 0.5


@pytest.mark.parametrize(
    ("model", "limits"),
    [(JUMPY, limits) for limits in ("T", "Z", "TZ", "TI", "TZI")]
    + [(SHOCKS, limits) for limits in ("T", "TZI")],
)
def test_a_unit_that_is_cheapest_out_of_service_is_found_and_warned_of(model, limits):
    answer = shockwise.optimize({"model": model, "optimize": list(limits)})
    assert answer.cost_rate == pytest.approx(NEVER_IN_SERVICE, rel=1e-4)
    assert "no_minimum" in {warning.code for warning in answer.warnings}


def test_a_lower_bound_holds_it_back_with_no_warning():
    answer = shockwise.optimize({"model": JUMPY, "optimize": ["T"], "bounds": {"T": {"min": 1e-3}}})
    assert (answer.policy.T, answer.outcome, answer.warnings) == (1e-3, "at_bound", ())


def test_a_level_far_below_the_strength_is_found_beside_a_fixed_interval():
    request = {"model": JUMPY, "optimize": ["Z"], "fixed": {"I": 0.002}}
    rivals = [
        shockwise.evaluate({"model": JUMPY, "policy": {"I": 0.002, "Z": 10.0**power}}).cost_rate
        for power in range(-10, -3)
    ]
    assert shockwise.optimize(request).cost_rate <= min(rivals) * (1 + 1e-5)
