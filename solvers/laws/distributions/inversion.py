"""Inverts a cumulative hazard that has no closed inverse."""

import numpy as np

from solvers.laws.distributions.base import BaseDistribution
from solvers.numerics.arrays import Floats
from solvers.progress import report

# Every positive float has a bracket, whatever the law's scale.
_ALL_SCALES = np.concatenate([[0.0, 5e-324], np.logspace(-300, 300, 25), [1.7e308, np.inf]])
_BRACKET_SCORES = np.concatenate([[-np.inf], np.linspace(-8.0, 8.0, 65), [np.inf]])
_ROUNDING = 1e-13
_MAX_STEPS = 200
_MANY = 1000


def bracketing_points(law: BaseDistribution) -> Floats:
    """Both sides of each atom, and each component's ends and quantiles."""
    atoms = law.atoms()[0]
    quantiles = [leaf.quantiles(_BRACKET_SCORES) for _, leaf in law.components()]
    return np.concatenate([atoms, np.nextafter(atoms, 0.0), *quantiles])


def invert_cumulative_hazard(law: BaseDistribution, h: Floats, landmarks: Floats) -> Floats:
    """The least x in the support with H(x) ≥ h, for a flat array h.

    The landmarks bracket the roots. They must include both sides of every jump in H and the
    start of every flat stretch.
    """
    grid = np.union1d(landmarks, _ALL_SCALES)
    levels = np.maximum.accumulate(law.cumulative_hazard(grid))
    # A target that rounding has put just above a flat stretch belongs at its start.
    upper = np.minimum(np.searchsorted(levels, h * (1 - _ROUNDING)), grid.size - 1)
    roots = grid[upper]
    inside = (upper > 1) & np.isfinite(roots) & (levels[upper] > h * (1 + _ROUNDING))
    inside &= np.nextafter(grid[upper - 1], np.inf) < roots
    upper, target = upper[inside], h[inside]
    low, high = grid[upper - 1], grid[upper]
    share = np.log(target / levels[upper - 1]) / np.log(levels[upper] / levels[upper - 1])
    start = low * (high / low) ** np.where((share > 0) & (share < 1), share, 0.5)
    roots[inside] = _newton(law, target, start, low, high)
    least, greatest = law.support()
    return np.where(np.isposinf(h), greatest, np.clip(roots, least, greatest))


def _newton(law: BaseDistribution, h: Floats, x: Floats, low: Floats, high: Floats) -> Floats:
    """Newton's method on log H against log x, with bisection where it strays or stalls."""
    roots = np.empty_like(h)
    active = np.arange(h.size)
    last_miss = np.full_like(h, np.inf)
    for _ in range(_MAX_STEPS):
        if not active.size:
            break
        if active.size > _MANY:
            report()
        level = law.cumulative_hazard(x)
        miss = np.log(level / h)
        low, high = np.where(miss < 0, x, low), np.where(miss < 0, high, x)
        guess = x * np.exp(-miss * level / (x * law.hazard(x)))
        miss = np.abs(miss)
        trusted = (guess >= low) & (guess <= high) & (miss < last_miss / 2)
        x = np.where(trusted, guess, np.sqrt(low) * np.sqrt(high))
        narrow = high - low <= 4 * np.spacing(high)
        roots[active] = np.where(narrow, high, x)
        keep = ~(narrow | (trusted & (miss < 1e-10)))
        last_miss = np.where(trusted, miss, np.inf)[keep]
        active, h, x, low, high = active[keep], h[keep], x[keep], low[keep], high[keep]
    return roots
