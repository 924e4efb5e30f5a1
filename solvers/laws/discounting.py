"""Present values at a continuous discount rate δ."""

import numpy as np
from scipy import special

from solvers.laws.distributions import BaseDistribution
from solvers.numerics.arrays import Floats
from solvers.numerics.quadrature import Panels


def _discounts(rate: float | Floats) -> bool:
    """A column of rates must be above 0 throughout."""
    return isinstance(rate, np.ndarray) or rate != 0


def discount_factor(times: Floats, rate: float | Floats) -> Floats:
    """e^(−δt): what a payment of 1 at each time is worth at time 0."""
    return np.exp(-rate * times) if _discounts(rate) else np.ones_like(times)


def discounted_time(times: Floats, rate: float | Floats) -> Floats:
    """∫₀ᵗ e^(−δu) du: what 1 per unit time, paid until each time, is worth at time 0."""
    return -np.expm1(-rate * times) / rate if _discounts(rate) else times


def discounted_ramp(times: Floats, rate: float) -> Floats:
    """∫₀ᵗ u·e^(−δu) du: the same for payments whose rate grows from 0 with slope 1."""
    return np.asarray(special.gammainc(2, rate * times) / rate**2) if rate else times**2 / 2


def discounted_mean(duration: BaseDistribution, discount_rate: float) -> float:
    """The mean `discounted_time` of a duration: ∫e^(−δt)·S(t) dt, by Gauss panels."""
    mean = duration.expectation()
    if discount_rate == 0 or mean == 0:
        return mean
    knots = duration.knots()
    # An edge for each factor of e in the discount, until that is 1e-17.
    decay = np.arange(1.0, 40) / discount_rate
    panels = Panels(np.union1d(knots, decay[decay < knots[-1]]), 6)
    weights = panels.weights * discount_factor(panels.nodes, discount_rate)
    return float(weights @ duration.sf(panels.nodes))
