"""Cha's model, whose paper prints no figures, and Barlow and Hunter's.

The right values come from adaptive quadrature of Cha's Lemma 1, or from closed forms.
"""

from tests.published.nanda import law
from tests.published.runner import Case


def two_failure_types(shape, p, mean, ratio):
    return {
        "kind": "minimal_repair",
        "lifetime": law("weibull", shape=shape, scale=100),
        "catastrophic_probability": p,
        "repair_time": {"mean": mean, "geometric_ratio": ratio},
        "replacement_time": 5,
        "costs": {"repair_per_time": 10, "replacement_per_time": 40, "reward_per_time": 5},
    }


def periodic(scale, preventive, repair):
    return {
        "kind": "minimal_repair",
        "lifetime": law("weibull", shape=2.5, scale=scale),
        "costs": {"preventive": preventive, "repair": repair},
    }


CASES = [
    Case(name, {"model": model}, rate, 1e-6, policy={"T": age}, policy_rtol=1e-4)
    for name, model, rate, age in [
        ("ratio-below", two_failure_types(2, 0.1, 2, 0.8), -3.09437041, 185.8458),
        ("ratio-equal", two_failure_types(2, 0.2, 2, 0.8), -3.0979993, 201.4848),
        ("ratio-above", two_failure_types(3, 0.1, 4, 0.95), -2.51750674, 128.8204),
        ("no-catastrophe", two_failure_types(2, 0, 2, 0.9), -3.25258963, 205.8516),
        ("periodic", periodic(1000, 1, 5), 0.00373141244, 446.6584),
        ("discounted", periodic(40, 10, 3) | {"discount_rate": 0.04}, 0.110789097, 78.02257),
    ]
]
