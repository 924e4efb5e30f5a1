"""The present value of a random stretch of time."""

import numpy as np

from solvers.laws.distributions import BaseDistribution
from solvers.numerics.quadrature import Panels


def discounted_mean(duration: BaseDistribution, discount_rate: float) -> float:
    """The mean of the integral of exp(-discount_rate * t) over the duration."""
    mean = duration.expectation()
    if discount_rate == 0 or mean == 0:
        return mean
    knots = duration.knots()
    decay = np.arange(1.0, 40) / discount_rate
    panels = Panels(np.union1d(knots, decay[decay < knots[-1]]), 6)
    weights = panels.weights * np.exp(-discount_rate * panels.nodes)
    return float(weights @ duration.sf(panels.nodes))
