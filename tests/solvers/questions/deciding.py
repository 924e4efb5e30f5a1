"""Short ways to ask about a unit in service. All the models are synthetic."""

from solvers import DecideRequest, decide
from tests.published.nanda import law

POISSON = law("poisson", rate=2)
LIGHT = law("exponential", mean=1)
WEIBULL = law("weibull", shape=2, scale=1.1)
TEN = law("constant", value=10)
FALLING = law("linear", initial=14, decline=0.7)
COSTS = {"preventive": 100, "failure": 1000}


def renewal(kind, **fields):
    return law("renewal", interval=law(kind, **fields))


def worn(shocks=POISSON, damage=LIGHT, strength=TEN):
    return law("cumulative_damage", shocks=shocks, damage=damage, strength=strength, costs=COSTS)


def aged(lifetime):
    return law("age_replacement", lifetime=lifetime, costs=COSTS)


def shocked(failure=None):
    costs = {"preventive": 5, "repair_increase": 1}
    return law("shock_cost", shocks=POISSON, costs=costs, failure=failure)


def ask(model, unit, horizon=1.5, **options):
    return decide(
        DecideRequest(model=model, unit=unit, horizon=horizon, **{"policy": {}} | options)
    )
