"""Functions that stay accurate where the textbook formulas underflow or cancel."""

from collections.abc import Callable

import numpy as np
from scipy import special

from solvers.numerics.arrays import Floats

LOG_ROOT_TWO_PI = float(np.log(2 * np.pi) / 2)

_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(4)
_FRACTION_TERMS = 16


def short_integral(function: Callable[[Floats], Floats], middle: Floats, half: Floats) -> Floats:
    """The integral over middle ± half of a function that hardly changes there."""
    points = middle[:, None] + half[:, None] * _GAUSS_POINTS
    return half * (function(points) @ _GAUSS_WEIGHTS)


def normal_hazard(z: Floats) -> Floats:
    """The standard normal density over its upper tail."""
    hazard: Floats = np.sqrt(2 / np.pi) / special.erfcx(z / np.sqrt(2))
    return hazard


def normal_mean_excess(z: Floats) -> Floats:
    """E[Z − z | Z > z] for a standard normal Z; by Laplace's continued fraction far out."""
    excess = normal_hazard(z) - z
    if (far := z > 12).any():
        score = z[far]
        fraction = np.zeros_like(score)
        for term in range(_FRACTION_TERMS, 0, -1):
            fraction = term / (score + fraction)
        excess[far] = fraction
    return excess


def gamma_tail_ratio(shape: float, y: Floats) -> Floats:
    """y^shape·e^(−y) / Γ(shape, y) far in the upper tail, by Legendre's continued fraction."""
    fraction = np.zeros_like(y)
    for term in range(_FRACTION_TERMS, 0, -1):
        fraction = term * (term - shape) / (y - shape + 2 * term + 1 - fraction)
    return y - shape + 1 - fraction


def scaled_exp1(y: Floats) -> Floats:
    """e^y·E₁(y)."""
    scaled: Floats = np.exp(y) * special.exp1(y)
    if (far := y > 50).any():
        scaled[far] = 1 / gamma_tail_ratio(0.0, y[far])
    return scaled
