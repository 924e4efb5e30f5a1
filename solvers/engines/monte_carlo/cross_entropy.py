"""Tilts fitted to the draws of failed cycles by the cross-entropy method (Rubinstein and Kroese).

The best tilt gives each stratum the share that it has of those draws, with each cycle weighted by
its part in the cost.
"""

import numpy as np

from solvers.laws.tilts import UNTILTED, DrawnStrata, Tilt
from solvers.numerics.arrays import Floats

# Every tilt leaves this share of draws alone, so that it cannot make a cycle endless.
_UNTILTED_DRAWS = 0.05
# With a smaller effective number of cycles, a tilt would be fitted to noise.
_FEWEST_EFFECTIVE = 40.0
# The start of a tilt settles within about this many iterations.
_ITERATIONS = 8


def fit_tilts(weights: Floats, drawn: DrawnStrata, sources: int) -> list[Tilt]:
    """One that acts from the first step; and, if cycles have several, one that sets in later.

    The step at which that sets in is not known, so it is fitted by expectation-maximisation, from
    the guess that it is the last step but one.
    """
    weights = _tempered(weights)
    of_draws, lengths = weights.take(drawn.units), drawn.lengths
    tilts = [Tilt(_shares(drawn, of_draws, sources))]
    if lengths.max() > 1:
        tilt = Tilt(UNTILTED, 1 / (1 + float(np.average(lengths, weights=weights)) / 2))
        started = (drawn.steps >= lengths.take(drawn.units) - 2).astype(np.float64)
        for _ in range(_ITERATIONS):
            tilt = tilt._replace(probabilities=_shares(drawn, of_draws * started, sources))
            started = drawn.chances_started(tilt)
        tilts.append(tilt)
    return tilts


def softened(probabilities: Floats) -> Floats:
    """With some draws left untilted."""
    return (1 - _UNTILTED_DRAWS) * probabilities + _UNTILTED_DRAWS * UNTILTED


def effective_number(weights: Floats) -> float:
    """Kish's effective sample size."""
    shares = weights / weights.sum()
    return float(1 / (shares**2).sum())


def _shares(drawn: DrawnStrata, weights: Floats, sources: int) -> Floats:
    """The weighted shares of the draws [source, stratum], with the ratio to `UNTILTED` smoothed."""

    def smoothed(values: Floats) -> Floats:
        return np.convolve(values, [1, 2, 1], mode="same")

    rows = []
    for sums in np.bincount(drawn.cells, weights, sources * UNTILTED.size).reshape(sources, -1):
        row = UNTILTED
        if sums.any():
            row = row * smoothed(sums / sums.max()) / smoothed(UNTILTED)
        rows.append(row / row.sum())
    return softened(np.array(rows))


def _tempered(weights: Floats) -> Floats:
    """The weights to the highest power at which enough of them count."""
    wanted = min(_FEWEST_EFFECTIVE, weights.size / 3)
    while effective_number(weights) < wanted:
        weights = weights**0.9
    return weights
