"""Short ways to state a shock cost model and to ask about it."""

from tests.published.nanda import law
from tests.published.runner import solve

COSTS = {
    "preventive": 50,
    "failure": 300,
    "repair": 2,
    "repair_increase": 0.5,
    "running": 1,
    "running_increase": 0.3,
}


def model(shocks, costs=COSTS, failure=None, discount_rate=0):
    return law(
        "shock_cost", shocks=shocks, costs=costs, failure=failure, discount_rate=discount_rate
    )


def renewal(kind, **fields):
    return law("renewal", interval=law(kind, **fields))


def varying(kind, **fields):
    return law("nonhomogeneous_poisson", intensity=law(kind, **fields))


def mixed(frailty):
    return law("mixed_poisson", intensity=law("constant", rate=1), frailty=frailty)


def lifetime(kind, **fields):
    return law("lifetime", lifetime=law(kind, **fields))


def at_shock(count):
    return law("shock_count", count=count)


def best(unit, timing="at_age"):
    return solve({"model": unit, "timing": timing})


def priced(unit, age, timing="at_age"):
    return solve({"model": unit, "timing": timing, "policy": {"T": age}})
