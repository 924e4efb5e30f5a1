"""Age replacement against reference values, among them cases that are easy to get wrong."""

import pytest

from tests.published.nanda import law
from tests.published.runner import Case, check


def case(name, lifetime, preventive, failure, rate, age, discount=0):
    model = {
        "kind": "age_replacement",
        "lifetime": lifetime,
        "costs": {"preventive": preventive, "failure": failure},
        "discount_rate": discount,
    }
    return Case(name, {"model": model}, rate, 1e-6, policy={"T": age}, policy_rtol=1e-5)


def weibull(shape, scale):
    return law("weibull", shape=shape, scale=scale)


GOMPERTZ = law("gompertz", shape=0.00391, rate=0.0758)
CASES = [
    case("weibull", weibull(2.5, 1000), 1, 5, 0.00346204274, 493.047),
    case("discounted", weibull(3.7, 80), 10, 90, 0.194741586, 40.65021, discount=0.04),
    case("constant-hazard", weibull(1, 1000), 1, 5, 0.005, None),
    case("falling-hazard", weibull(0.8, 1000), 1, 5, 0.00441305061, None),
    case("tiny-scale", weibull(2.5, 0.001), 1, 5, 3462.04274, 0.000493047),
    case("lognormal", law("lognormal", mu=5, sigma=0.5), 1, 10, 0.0220231754, 58.16673),
    case("gompertz-discounted", GOMPERTZ, 10, 900, 0.887322272, 20.91316, discount=0.04),
    case("lognormal-falling-tail", law("lognormal", mu=5, sigma=1), 1, 30, 0.0830933697, 20.89166),
    case("saving-too-small", weibull(1.05, 1000), 1, 5, 0.00509791637, None),
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_age_replacement(case):
    check(case)
