"""The spread of a fitted process against age, for a picture."""

from collections.abc import Sequence

import numpy as np

from solvers.laws.wear import BaseWearProcess
from solvers.numerics.arrays import Floats

# They place a quantile to 1e-9 of its bracket.
_BISECTIONS = 30


@np.errstate(all="ignore")
def wear_quantiles(process: BaseWearProcess, ages: Floats, shares: Sequence[float]) -> Floats:
    """The table [share, age], by bisection below Markov's bound, mean / (1 − share)."""
    clocks, wanted = process.clock(ages), np.array(shares)[:, None]
    high = process.moments()[0] * clocks / (1 - wanted)
    low = np.zeros_like(high)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        is_short = process.below(clocks, middle) < wanted
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    return np.asarray(high)
