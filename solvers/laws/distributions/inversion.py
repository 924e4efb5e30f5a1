"""Inverts a cumulative hazard that has no closed inverse."""

import numpy as np

from solvers.laws.distributions.base import BaseDistribution
from solvers.numerics.arrays import Floats
from solvers.progress import report

# Every positive float has a bracket, whatever the law's scale.
_ALL_SCALES = np.concatenate([[0.0, 5e-324], np.logspace(-300, 300, 25), [1.7e308, np.inf]])
# Close enough that log H is nearly linear in log x between them, which gives a good first guess.
_BRACKET_SCORES = np.concatenate([[-np.inf], np.linspace(-8.0, 8.0, 65), [np.inf]])
# The relative rounding of a cumulative hazard that was summed over many components.
_HAZARD_ROUNDING = 1e-13
# Newton's method converges quadratically, so the step after this residual is exact to rounding.
_LAST_RESIDUAL = 1e-10
# Bisection alone closes the widest bracket, 25 decades, in about 60 steps.
_MOST_STEPS = 200
# A step on fewer roots than this is too quick to be worth a progress report.
_MANY_ROOTS = 1000


def bracketing_points(law: BaseDistribution) -> Floats:
    """Both sides of each atom, and each component's ends and quantiles."""
    atoms = law.atoms()[0]
    quantiles = [leaf.quantiles(_BRACKET_SCORES) for _, leaf in law.components()]
    return np.concatenate([atoms, np.nextafter(atoms, 0.0), *quantiles])


def invert_cumulative_hazard(law: BaseDistribution, h: Floats, brackets: Floats) -> Floats:
    """The least x in the support with H(x) ≥ h, in the shape of h.

    H is tabulated at `brackets` [point], which must include both sides of every jump in H and the
    start of every flat stretch. A root between two of them is interpolated on log–log scales, and
    then refined.
    """
    grid = np.union1d(brackets, _ALL_SCALES)
    levels = np.maximum.accumulate(law.cumulative_hazard(grid))
    # A target that rounding has put just above a flat stretch belongs at its start.
    upper = np.minimum(np.searchsorted(levels, h * (1 - _HAZARD_ROUNDING)), grid.size - 1)
    roots = grid[upper]
    inside = (upper > 1) & np.isfinite(roots) & (levels[upper] > h * (1 + _HAZARD_ROUNDING))
    inside &= np.nextafter(grid[upper - 1], np.inf) < roots
    upper, target = upper[inside], h[inside]
    low, high = grid[upper - 1], grid[upper]
    share = np.log(target / levels[upper - 1]) / np.log(levels[upper] / levels[upper - 1])
    start = low * (high / low) ** np.where((share > 0) & (share < 1), share, 0.5)
    roots[inside] = _newton(law, target, start, low, high)
    least, greatest = law.support()
    return np.where(np.isposinf(h), greatest, np.clip(roots, least, greatest))


def _newton(law: BaseDistribution, h: Floats, x: Floats, low: Floats, high: Floats) -> Floats:
    """Safeguarded Newton's method on log H against log x; all arrays are [root].

    A step that leaves the bracket, or follows one that did not halve the residual, is replaced by
    bisection.
    """
    roots = np.empty_like(h)
    active = np.arange(h.size)
    last_residual = np.full_like(h, np.inf)
    for _ in range(_MOST_STEPS):
        if not active.size:
            break
        if active.size > _MANY_ROOTS:
            report()
        level = law.cumulative_hazard(x)
        residual = np.log(level / h)
        low, high = np.where(residual < 0, x, low), np.where(residual < 0, high, x)
        guess = x * np.exp(-residual * level / (x * law.hazard(x)))
        residual = np.abs(residual)
        trusted = (guess >= low) & (guess <= high) & (residual < last_residual / 2)
        x = np.where(trusted, guess, np.sqrt(low) * np.sqrt(high))
        narrow = high - low <= 4 * np.spacing(high)
        roots[active] = np.where(narrow, high, x)
        keep = ~(narrow | (trusted & (residual < _LAST_RESIDUAL)))
        last_residual = np.where(trusted, residual, np.inf)[keep]
        active, h, x, low, high = active[keep], h[keep], x[keep], low[keep], high[keep]
    return roots
