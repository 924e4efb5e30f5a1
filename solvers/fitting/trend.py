"""Do shocks come more often, or less often, as units age?

Both tests compare each unit only with itself and pool the sums, so units may differ in their rates
and their windows (Kvaløy and Lindqvist, 1998; Lewis and Robinson, 1974).
"""

import math
from typing import Literal

import numpy as np
from scipy import special

from solvers.fitting.shock_log import Log
from solvers.schema import Frozen

# Below these the normal approximation is too rough to quote.
_FEWEST_SHOCKS, _FEWEST_PAIRS = 4, 10
_ROUNDING = 1e-12


class TrendTest(Frozen):
    """One test of "no trend"."""

    statistic: float
    """Standard normal if there is no trend; positive if shocks grow more frequent."""
    p_value: float
    """The two-sided chance of a statistic this large if there is no trend."""


class ShockTrend(Frozen):
    """Whether the rate of shocks changes with age."""

    direction: Literal["rising", "falling", "none"]
    """The verdict at the request's confidence: by `lewis_robinson` if there is one, or else by
    `laplace`. `none` means that no trend was shown, not that there is none."""
    laplace: TrendTest | None
    """The test against Poisson shocks, which clustering can mislead; null with under 4 shocks."""
    lewis_robinson: TrendTest | None
    """The test against any renewal process; null with under 10 pairs of successive intervals."""


def find_trend(log: Log, confidence: float) -> ShockTrend:
    laplace, lewis_robinson = _laplace(log), _lewis_robinson(log)
    judge = lewis_robinson or laplace
    direction: Literal["rising", "falling", "none"] = "none"
    if judge is not None and judge.p_value < 1 - confidence:
        direction = "rising" if judge.statistic > 0 else "falling"
    return ShockTrend(direction=direction, laplace=laplace, lewis_robinson=lewis_robinson)


def _laplace(log: Log) -> TrendTest | None:
    """Given their number, Poisson shocks are uniform in the window, but for one that ends it."""
    is_free = ~(log.is_last & log.is_open[log.unit])
    unit, time = log.unit[is_free], log.time[is_free] / log.exposure
    start, end = log.start[unit] / log.exposure, log.end[unit] / log.exposure
    variance = float(((end - start) ** 2).sum()) / 12
    if unit.size < _FEWEST_SHOCKS or not variance:
        return None
    return _test(float((time - (start + end) / 2).sum()) / math.sqrt(variance))


def _lewis_robinson(log: Log) -> TrendTest | None:
    """Under renewal, every order of a unit's whole intervals is as likely as any other."""
    unit, waits = log.unit[log.is_whole], log.waits[log.is_whole] / log.exposure
    sizes = np.bincount(unit)
    if unit.size - np.count_nonzero(sizes) < _FEWEST_PAIRS:
        return None
    size = sizes[unit].astype(np.float64)
    place = np.arange(unit.size) - (np.cumsum(sizes) - sizes)[unit] - (size - 1) / 2
    deviation = waits - np.bincount(unit, waits)[unit] / size
    if np.abs(deviation).max() <= _ROUNDING * log.end.max() / log.exposure:
        return _test(0.0)
    variance = float((deviation**2 * size * (size + 1)).sum()) / 12
    return _test(-float(place @ deviation) / math.sqrt(variance))


def _test(statistic: float) -> TrendTest:
    return TrendTest(statistic=statistic, p_value=2 * float(special.ndtr(-abs(statistic))))
