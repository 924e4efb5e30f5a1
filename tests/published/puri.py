"""Puri and Singh's special cases. The right values are closed forms, or adaptive quadrature."""

from tests.published.nanda import law, poisson
from tests.published.runner import Case, Json

_COSTS = {
    "preventive": 50,
    "repair": 2,
    "repair_increase": 0.5,
    "running": 1,
    "running_increase": 0.3,
}


def mortal(replacement: float) -> Json:
    """The model of the last table. Its best T does not depend on the cost of a failure."""
    costs = {"preventive": replacement, "failure": replacement + 3, "running_increase": 0.5}
    failure = law("lifetime", lifetime=law("exponential", rate=1))
    return law("shock_cost", shocks=poisson(1), costs=costs, failure=failure)


def _model(shocks: Json, failure: Json | None = None) -> Json:
    costs = _COSTS | ({"failure": 300} if failure else {})
    return law("shock_cost", shocks=shocks, costs=costs, failure=failure)


def _mixed(intensity: Json, frailty_rate: float) -> Json:
    return law("mixed_poisson", intensity=intensity, frailty=law("exponential", rate=frailty_rate))


def _case(name: str, model: Json, age: float, rate: float) -> Case:
    return Case(name, {"model": model}, rate, 1e-6, policy={"T": age}, policy_rtol=1e-4)


# Replacement cost: the printed T, and the right T and rate.
TABLE = {
    1: (2.95, 2.947531, 4.47376545),
    2: (4.99, 4.993216, 5.49660809),
    3: (6.999, 6.999087, 6.49954364),
    4: (9.0, 8.999877, 7.49993829),
}

_POLYA = _mixed(law("constant", rate=1), 0.5)
_YULE = _mixed(law("exponential", amplitude=0.4, growth=0.4), 1)
_QUADRATIC = law("nonhomogeneous_poisson", intensity=law("power_law", shape=2, scale=2))
_DAMAGE = law("damage", damage=law("exponential", rate=1), threshold=10)

CASES = [
    *(_case(f"lifetime-{cost}", mortal(cost), age, rate) for cost, (_, age, rate) in TABLE.items()),
    _case("poisson", _model(poisson(2)), 6.201737, 22.1245155),
    _case("polya", _model(_POLYA), 4.662524, 27.4476106),
    _case("yule", _model(_YULE), 4.303001, 18.236887),
    _case("quadratic", _model(_QUADRATIC), 4.96464, 16.7022948),
    _case("fifth-shock", _model(poisson(0.5), law("shock_count", count=5)), 4.520554, 18.4635534),
    _case("damage", _model(poisson(2), _DAMAGE), 2.535732, 36.9123113),
]
