"""Functions that stay accurate where the textbook formulas underflow or cancel."""

from collections.abc import Callable

import numpy as np
from scipy import special

from solvers.numerics.arrays import Floats

LOG_ROOT_TWO_PI = float(np.log(2 * np.pi) / 2)
SHORT = 0.01
"""Over a range this short, relative to a function's own scale, the difference of its integrals
would lose two digits or more, and `short_integral` loses none."""

_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(4)
# With this many terms, each continued fraction is exact to rounding from where it takes over.
_FRACTION_TERMS = 16
_FRACTION_FROM_SCORE, _FRACTION_FROM_ARGUMENT = 12, 50


def short_integral(function: Callable[[Floats], Floats], middle: Floats, half: Floats) -> Floats:
    """The integral over each middle ± half [range], by the four-point Gauss–Legendre rule.

    The function is given the points [4, range].
    """
    return half * (_GAUSS_WEIGHTS @ function(middle + half * _GAUSS_POINTS[:, None]))


def normal_hazard(z: Floats | float) -> Floats:
    """φ(z)/(1 − Φ(z)), the reciprocal of Mills' ratio."""
    hazard: Floats = np.sqrt(2 / np.pi) / special.erfcx(np.divide(z, np.sqrt(2)))
    return hazard


def normal_mean_excess(z: Floats) -> Floats:
    """E[Z − z | Z > z] for a standard normal Z.

    Far out it is Laplace's continued fraction 1/(z + 2/(z + 3/(z + …))).
    """
    excess = normal_hazard(z) - z
    if (far := z > _FRACTION_FROM_SCORE).any():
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
    """e^y·E₁(y), where E₁(y) = Γ(0, y) is the exponential integral."""
    scaled: Floats = np.exp(y) * special.exp1(y)
    if (far := y > _FRACTION_FROM_ARGUMENT).any():
        scaled[far] = 1 / gamma_tail_ratio(0.0, y[far])
    return scaled
