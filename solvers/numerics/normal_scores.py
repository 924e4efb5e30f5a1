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


def graded_trapezoid(densities: Floats, last: float) -> tuple[Floats, Floats]:
    """Scores from −`last` to `last` and their weights, where more nodes are wanted at some scores.

    `densities` are the nodes wanted per unit of score, at whole scores zᵢ centred on 0. They are
    blended into ρ(z) = least + Σ(densityᵢ − least)·φ(z − zᵢ). The rule is the trapezoid rule in
    u = ∫ρ dz, with weights φ(z)/ρ(z). Since ρ is analytic, it converges as fast as the even one.
    """
    least = densities.min()
    # The end values carry on outwards, so that ρ does not sag there.
    excess = np.pad(densities - least, 3, mode="edge")
    centres = np.arange(excess.size) - excess.size // 2

    def density(scores: Floats) -> Floats:
        bells = np.exp(-((scores[:, None] - centres) ** 2) / 2) / np.sqrt(2 * np.pi)
        return np.asarray(least + bells @ excess)

    def nodes_up_to(scores: Floats) -> Floats:
        return np.asarray(least * scores + special.ndtr(scores[:, None] - centres) @ excess)

    grid = np.linspace(-last, last, 65)
    at_grid = nodes_up_to(grid)
    wanted = np.arange(np.ceil(at_grid[0]), at_grid[-1])
    scores = np.interp(wanted, at_grid, grid)
    for _ in range(3):  # Newton's method, from three digits to all
        scores -= (nodes_up_to(scores) - wanted) / density(scores)
    weights = np.exp(-(scores**2) / 2) / density(scores)
    return scores, weights / weights.sum()


def scores_of(probabilities: Floats) -> Floats:
    """Φ⁻¹(p), in which a sharp fall in p and its two tails are equally easy to see."""
    clipped = np.clip(probabilities, _LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY)
    return np.asarray(special.ndtri(clipped))


def two_sided_score(confidence: float) -> float:
    """The z for which a standard normal variable lies within ±z with this probability."""
    return float(special.ndtri((1 + confidence) / 2))
