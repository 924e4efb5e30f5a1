"""How often the likelihood-ratio bounds cover the truth, on synthetic Weibull lives.

`python -m tests.solvers.fitting.bound_coverage` prints the table in docs/methods/fitting.md.
"""

import math

import numpy as np

from solvers.fitting.bounds import quantile_intervals, reliability_intervals
from solvers.fitting.likelihood import fit
from solvers.fitting.observations import Observations

SHAPE, AGE = 2.0, 0.5


def coverage(samples, failures, units):
    """For B10, B50 and the reliability at `AGE`. Each test stops at the given failure."""
    rng, hits = np.random.default_rng(0), np.zeros(3)
    truths = [(-math.log1p(-p)) ** (1 / SHAPE) for p in (0.1, 0.5)] + [math.exp(-(AGE**SHAPE))]
    for _ in range(samples):
        lives = np.sort(rng.weibull(SHAPE, units))
        end = lives[failures - 1]
        found = fit("weibull", Observations.of(np.minimum(lives, end), lives <= end))
        intervals = quantile_intervals(found, [0.1, 0.5], 0.95)
        intervals += reliability_intervals(found, [AGE], 0.95)
        pairs = zip(intervals, truths, strict=True)
        hits += [each.low <= truth <= (each.high or math.inf) for each, truth in pairs]
    return hits / samples


if __name__ == "__main__":
    for failures, units in ((5, 5), (5, 25), (50, 50), (50, 250)):
        shares = " | ".join(f"{share:.1%}" for share in coverage(1000, failures, units))
        print(f"| {failures} | {units} | {shares} |")
