"""Lee's example: Poisson shocks and exponential damage, so its cost has a closed form."""

import math

MODEL = {
    "kind": "cumulative_damage",
    "shocks": {"kind": "poisson", "rate": 2},
    "damage": {"kind": "exponential", "mean": 1},
    "strength": {"kind": "constant", "value": 10},
    "costs": {"preventive": 100, "failure": 1000},
}
BEST_SHOCK_LIMIT = 5


def survives(shocks):
    """The number of shocks that a unit survives is Poisson with mean 10."""
    return 1 - sum(math.exp(-10) * 10**k / math.factorial(k) for k in range(shocks))


def cost_rate(shock_limit):
    mean_length = sum(survives(j) for j in range(shock_limit)) / 2
    return (1000 - 900 * survives(shock_limit)) / mean_length
