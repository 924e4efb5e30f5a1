"""Present values at a continuous discount rate δ."""

import numpy as np
from scipy import special

from solvers.laws.distributions import BaseDistribution
from solvers.numerics.arrays import Floats
from solvers.numerics.quadrature import Panels


def discount_factor(times: Floats, rate: float) -> Floats:
    """e^(−δt): what a payment of 1 at each time is worth at time 0."""
    return np.exp(-rate * times) if rate else np.ones_like(times)


def discounted_time(times: Floats, rate: float) -> Floats:
    """∫₀ᵗ e^(−δu) du: what 1 per unit time, paid until each time, is worth at time 0."""
    return -np.expm1(-rate * times) / rate if rate else times


def discounted_ramp(times: Floats, rate: float) -> Floats:
    """∫₀ᵗ u·e^(−δu) du: the same for payments whose rate grows from 0 with slope 1."""
    return np.asarray(special.gammainc(2, rate * times) / rate**2) if rate else times**2 / 2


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
