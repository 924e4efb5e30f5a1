"""Short ways to ask for plans, and the cost of waiting by SciPy alone. All data are synthetic."""

import math
from functools import cache

import numpy as np
from scipy import integrate, optimize

import shockwise

SHAPE, SCALE = 3, 40


def pump(discount=0.04, preventive=10, failure=50, shape=SHAPE, scale=SCALE):
    return {
        "kind": "age_replacement",
        "lifetime": {"kind": "weibull", "shape": shape, "scale": scale},
        "costs": {"preventive": preventive, "failure": failure},
        "discount_rate": discount,
    }


def asset(name, age, preventive=10, failure=50, **more):
    costs = {"costs.preventive": preventive, "costs.failure": failure}
    return {"id": name, "age": age, "set": costs, **more}


def plan(assets, periods=3, discount=0.04, **fields):
    request = {"models": {"pump": pump(discount)}, "assets": assets, "period": 1}
    return shockwise.plan(request | {"periods": periods} | fields)


def random_assets(rng, count, sites=0):
    return [
        asset(
            f"A{number}",
            round(float(rng.uniform(5, 50)), 2),
            price := int(rng.integers(5, 30)),
            price * int(rng.integers(2, 9)),
            **({"site": int(rng.integers(sites))} if sites else {}),
        )
        for number in range(count)
    ]


def _cycle(age, span, preventive, failure, discount):
    """The discounted cost and length until a Weibull unit is replaced, from its density."""

    def alive(u):
        return math.exp((age / SCALE) ** SHAPE - ((age + u) / SCALE) ** SHAPE - discount * u)

    def failing(u):
        return alive(u) * SHAPE / SCALE * ((age + u) / SCALE) ** (SHAPE - 1)

    cost = preventive * alive(span) + failure * integrate.quad(failing, 0, span)[0]
    return cost, integrate.quad(alive, 0, span)[0]


@cache
def best_age(preventive, failure, discount):
    """The age limit and its cost rate."""
    found = optimize.minimize_scalar(
        lambda limit: np.divide(*_cycle(0, limit, preventive, failure, discount)),
        bounds=(1, 100),
        options={"xatol": 1e-8},
    )
    return found.x, found.fun


def waiting_by_quadrature(entry, periods, discount):
    """W at each period, and last at the best of the later ones."""
    prices = entry["set"]["costs.preventive"], entry["set"]["costs.failure"], discount
    cycles = np.array([_cycle(entry["age"], span, *prices) for span in range(70)])
    values = cycles[:, 0] - best_age(*prices)[1] * cycles[:, 1]
    return np.append(values[:periods], values[periods:].min())
