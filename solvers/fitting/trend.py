"""Do shocks come more often, or less often, as units age?

Both tests compare each unit only with itself and pool the sums, so units may differ in their rates
and their windows (Kvaløy and Lindqvist, 1998; Lewis and Robinson, 1974). Laplace's uses every
shock, but holds only for Poisson shocks. So it gives the verdict unless the intervals are too
regular, or too clustered, for those.
"""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np
from scipy import special

from solvers.core.answers import Notice
from solvers.fitting.processes import ProcessEstimate
from solvers.fitting.shock_log import ShockLog
from solvers.laws.shocks import NonhomogeneousPoissonShocks
from solvers.schema import Frozen

Direction = Literal["rising", "falling", "none"]

# Below these the normal approximation is too rough to quote.
_FEWEST_SHOCKS, _FEWEST_PAIRS = 4, 10
# Intervals that differ by less than this share of the oldest age differ only by rounding.
_ROUNDING = 1e-12
# Generous, as to doubt Poisson shocks wrongly costs only power, and to trust them costs the level.
_DISPERSION_LEVEL = 0.2


class TrendTest(Frozen):
    """One test of "no trend"."""

    statistic: float
    """Standard normal if there is no trend; positive if shocks grow more frequent."""
    p_value: float
    """The two-sided chance of a statistic this large if there is no trend."""


class ShockTrend(Frozen):
    """Whether the rate of shocks changes with age."""

    direction: Direction
    """The verdict at the request's confidence. `none` means that no trend was shown, not that
    there is none."""
    laplace: TrendTest | None
    """The test against Poisson shocks, which clustering can mislead; null with under 4 shocks."""
    lewis_robinson: TrendTest | None
    """The test against any renewal process; null with under 10 pairs of successive intervals."""
    decided_by: Literal["laplace", "lewis_robinson"] | None = None
    """The test that gave the verdict; null if there is none."""


def find_trend(log: ShockLog, confidence: float) -> ShockTrend:
    laplace, lewis_robinson = _laplace(log), _lewis_robinson(log)
    direction, by_order = _direction(laplace, confidence), _direction(lewis_robinson, confidence)
    name: Literal["laplace", "lewis_robinson"] | None = "laplace" if laplace else None
    # Lewis and Robinson's test never sees a unit with one shock, so it cannot reverse a trend.
    is_reversal = {direction, by_order} == {"rising", "falling"}
    if lewis_robinson and not is_reversal and _dispersion_p_value(log) < _DISPERSION_LEVEL:
        name, direction = "lewis_robinson", by_order
    return ShockTrend(
        direction=direction, laplace=laplace, lewis_robinson=lewis_robinson, decided_by=name
    )


def trend_notices(
    trend: ShockTrend, confidence: float, best: ProcessEstimate | None
) -> Iterator[Notice]:
    tests = {"laplace": trend.laplace, "lewis_robinson": trend.lewis_robinson}
    dissent = [
        f"the `{name}` test finds a {found} rate"
        for name, test in tests.items()
        if (found := _direction(test, confidence)) not in ("none", trend.direction)
    ]
    if best and (fitted := _fitted_direction(best)) != trend.direction:
        dissent.append(f"the best fit has a {'steady' if fitted == 'none' else fitted} rate")
    if dissent:
        message = (
            f"The evidence on a trend disagrees: the verdict is `{trend.direction}`, but "
            f"{' and '.join(dissent)}. The trend may be weak, the units unlike, or the intervals "
            "too regular or clustered for `laplace`. Look at the mean count in `observed`, and "
            "fit like units together."
        )
        yield Notice(code="trend_disagreement", message=message)


def _direction(test: TrendTest | None, confidence: float) -> Direction:
    if test is None or test.p_value >= 1 - confidence:
        return "none"
    return "rising" if test.statistic > 0 else "falling"


def _fitted_direction(best: ProcessEstimate) -> Direction:
    """That of a power law whose shape's interval excludes 1."""
    if not isinstance(best.shocks, NonhomogeneousPoissonShocks):
        return "none"
    shape = best.parameters["shape"]
    return "rising" if shape.low > 1 else "falling" if (shape.high or math.inf) < 1 else "none"


def _laplace(log: ShockLog) -> TrendTest | None:
    """Σ(t − middle of the window) / √(Σ window²/12), over the shocks.

    Given their number, Poisson shocks are uniform in the window, but for one that ends it.
    """
    is_free = ~(log.is_last & log.ends_at_shock[log.unit])
    unit, time = log.unit[is_free], log.time[is_free] / log.exposure
    start, end = log.start[unit] / log.exposure, log.end[unit] / log.exposure
    variance = float(((end - start) ** 2).sum()) / 12
    if unit.size < _FEWEST_SHOCKS or not variance:
        return None
    return _test(float((time - (start + end) / 2).sum()) / math.sqrt(variance))


def _lewis_robinson(log: ShockLog) -> TrendTest | None:
    """−Σ place·(interval − its unit's mean), over its permutation standard deviation.

    Under renewal, every order of a unit's whole intervals is as likely as any other.
    """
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


def _dispersion_p_value(log: ShockLog) -> float:
    """Greenwood's test that each unit's whole intervals are exponential, at a rate of its own.

    For n intervals G = Σ(interval/total)² has mean 2/(n + 1) and variance
    4(n − 1)/((n + 1)²(n + 2)(n + 3)). The sum of n(n + 1)·G over the units is taken as normal.
    """
    unit, waits = log.unit[log.is_whole], log.waits[log.is_whole] / log.exposure
    sizes, totals = np.bincount(unit), np.bincount(unit, waits)
    counted = (sizes > 1) & (totals > 0)
    if not counted.any():
        return 1.0
    n = sizes[counted].astype(np.float64)
    greenwood = np.bincount(unit, waits**2)[counted] / totals[counted] ** 2
    variance = float((4 * n**2 * (n - 1) / ((n + 2) * (n + 3))).sum())
    return _test(float((n * ((n + 1) * greenwood - 2)).sum()) / math.sqrt(variance)).p_value


def _test(statistic: float) -> TrendTest:
    return TrendTest(statistic=statistic, p_value=2 * float(special.ndtr(-abs(statistic))))
