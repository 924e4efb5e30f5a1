"""Quadrature in the normal score z = Φ⁻¹(F(x)), which suits a law of any shape or scale."""

import numpy as np
from scipy import special

from solvers.numerics.arrays import Floats

# Scores stop at ±6. Nearer to 0 or 1, a computed probability is mostly its own error.
_LEAST_PROBABILITY = 1e-9


def trapezoid_weights(scores: Floats) -> Floats:
    """Weights w at evenly spaced scores, such that E[f(X)] ≈ Σ wᵢ·f(F⁻¹(Φ(zᵢ))).

    This is the trapezoid rule for ∫f(F⁻¹(Φ(z)))·φ(z)dz, scaled to sum to 1. For an analytic
    integrand its error falls exponentially in 1/step, and no weight is negative.
    """
    density = np.exp(-(scores**2) / 2)
    return np.asarray(density / density.sum())


def scores_of(probabilities: Floats) -> Floats:
    """Φ⁻¹(p), in which a sharp fall in p and its two tails are equally easy to see."""
    clipped = np.clip(probabilities, _LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY)
    return np.asarray(special.ndtri(clipped))
