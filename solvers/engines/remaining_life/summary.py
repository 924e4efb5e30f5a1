"""The figures that describe a remaining life."""

from typing import NamedTuple

import numpy as np

from solvers.numerics.arrays import Floats

LEVELS = np.array([0.01, 0.05, 0.1, 0.5, 0.9, 0.95])
"""The probabilities of the quantiles."""
# A risk below this is held to an absolute error, since a relative one could not be reached.
_SMALL_RISK = 1e-3


class LifeSummary(NamedTuple):
    """The risk within the horizon, the mean, then the quantiles at `LEVELS`.

    A time is infinite if it is unbounded, and NaN if it could not be found.
    """

    values: Floats
    errors: Floats

    def is_within(self, share: float) -> bool:
        allowed = share * self.values + np.append(share * _SMALL_RISK, np.zeros(1 + LEVELS.size))
        return not (self.errors > allowed).any()
