"""The roots of many functions at once, where each call works on a whole column."""

from collections.abc import Callable

import numpy as np

from solvers.numerics.arrays import Floats, Ints

# At worst every second step is a bisection, and 50 of those close any bracket of logarithms.
_MOST_STEPS = 100
# A small step is believed only with a residual below this many tolerances, since a far point with
# a huge value makes a small step too.
_STEEPEST_SLOPE = 1e3


def secant_roots(
    function: Callable[[Ints, Floats], Floats],
    negative: Floats,
    positive: Floats,
    known: tuple[Floats, Floats],
    guess: Floats,
    tolerance: float,
) -> tuple[Floats, Floats]:
    """The roots, to an absolute tolerance, and the last residuals; NaN where none was found.

    This is the secant method, safeguarded by bisection. All arrays are [function], and
    `function(chosen, x)` gives the values of the chosen ones. Each is taken on trust to be below 0
    at `negative` and above it at `positive`, and the first secant joins `guess` to the `known`
    point and value. A jump across 0, or a bracket with no root, shows as a large residual.

    With a fair guess this needs half the calls of scipy's `find_root`, which takes none.
    """
    roots, residuals = np.full((2, guess.size), np.nan)
    active, (before, value_before) = np.arange(guess.size), known
    x = np.where((guess - negative) * (guess - positive) < 0, guess, (negative + positive) / 2)
    to_beat = np.full(guess.size, np.inf)
    for _ in range(_MOST_STEPS):
        if not active.size:
            break
        value = function(active, x)
        residual = np.abs(value)
        negative, positive = np.where(value < 0, x, negative), np.where(value < 0, positive, x)
        step = value * (x - before) / (value_before - value)
        before, value_before, x = x, value, x + step
        converged = (np.abs(step) <= tolerance) & (residual <= _STEEPEST_SLOPE * tolerance)
        trusted = converged | ((x - negative) * (x - positive) < 0) & (residual < to_beat)
        x = np.where(trusted, x, (negative + positive) / 2)
        to_beat = np.where(trusted, residual / 2, np.inf)
        done = converged | (np.abs(positive - negative) <= tolerance)
        if (ended := done | np.isnan(value + x)).any():
            found = done & ~np.isnan(value)
            roots[active[found]], residuals[active[found]] = x[found], residual[found]
            left = np.flatnonzero(~ended)
            active, x, before, value_before = active[left], x[left], before[left], value[left]
            negative, positive, to_beat = negative[left], positive[left], to_beat[left]
    return roots, residuals
