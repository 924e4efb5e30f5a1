"""The Weibull probability plot: on its axes a Weibull life is a straight line."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from service.plots import words
from service.plots.canvas import BLUE, INK, RED, Drawing, FigurePage
from service.plots.fitted import family_of, lifetime_heading, require_curve
from solvers import LifetimeFits
from solvers.core.measures import UnitLabels
from solvers.errors import InputError
from solvers.fitting.survival import MOST_POINTS
from solvers.numerics.arrays import Floats

_SHARES = np.array([*np.geomspace(1e-9, 1e-3, 7), 0.01, 0.05, 0.1, 0.2, 0.5, 0.8, 0.95, 0.999])
# In log cumulative hazard: the room beyond the points. As a share of the axis: between labels.
_MARGIN, _TICK_GAP = 0.7, 0.045


@np.errstate(all="ignore")
def picture(_: object, answer: LifetimeFits) -> Drawing:
    require_curve(answer)
    curve, best = answer.survival, answer.fits[0]
    if not curve.band:
        raise InputError("This answer has no `survival.band`. Fit the records again.")
    law = best.regression or best.distribution
    ages, survival = np.array([(point.age, point.survival) for point in curve.points]).T
    # Each failure is drawn half way up its step, so that the last has a place too. With late entry
    # the fit supplies the share that failed before any unit was watched.
    shares = 1 - (survival + _before(survival, answer)) / 2 * law.sf(np.array(curve.from_age))
    band_ages, *band = np.array([(p.age, p.failed, p.low, p.high) for p in curve.band]).T
    fitted, low, high = map(_ordinate, band)
    lives = [each for each in best.quantiles if each.estimate]
    heights = _ordinate(np.array([*shares, *(each.probability for each in lives)]))
    limits = heights.min() - 2 * _MARGIN, heights.max() + _MARGIN
    level = words.percent(answer.confidence)
    labels = UnitLabels.of(answer.measured_in)

    def paint(page: FigurePage) -> None:
        (axes,) = page.panels()
        axes.plot(ages, heights[: ages.size], "o", color=INK, ms=3.5, zorder=3, label="Failures")
        axes.plot(band_ages, fitted, color=BLUE, label=f"{family_of(best.distribution)}, best")
        shade: dict[str, Any] = {"color": BLUE, "alpha": 0.13, "linewidth": 0}
        axes.fill_between(band_ages, low, high, label=f"{level} band (Wald)", **shade)
        shown = [*band_ages, *(each.estimate or 0 for each in lives)]
        left, right = min(shown) / 1.05, max(shown) * 1.05
        for each, height in zip(lives, heights[ages.size :], strict=True):
            ends = [max(each.low, left / 2), each.estimate or 0, each.high or 2 * right]
            label = f"B-life, {level} bounds (likelihood ratio)"
            axes.plot(ends, [height] * 3, "|-", color=RED, lw=1.4, ms=8, label=label)
        axes.set(xscale="log", xlim=(left, right), ylim=limits)
        axes.set(xlabel=labels.heading("Age", "time"), ylabel="Share failed")
        _mark(axes, page.is_narrow)

    title, note = lifetime_heading(answer)
    return Drawing(title, note + words.warnings_caption(answer.warnings), paint)


def _before(survival: Floats, answer: LifetimeFits) -> Floats:
    """The curve just before each point. A thinned curve has steps too small to see."""
    is_thinned = survival.size >= MOST_POINTS and answer.data.failures > MOST_POINTS
    if not is_thinned:
        return np.append(1.0, survival[:-1])
    return np.append(1.0, np.where(survival[1:] > 0, survival[1:], 1 / answer.data.units))


def _ordinate(shares: Floats) -> Floats:
    return np.log(-np.log1p(-np.clip(shares, 1e-300, 1 - 1e-15)))


def _mark(axes: Axes, is_narrow: bool) -> None:
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    ticks: list[tuple[float, str]] = []
    for share, height in zip(_SHARES.tolist(), _ordinate(_SHARES).tolist(), strict=True):
        is_clear = not ticks or height - ticks[-1][0] > _TICK_GAP * (top - bottom)
        if bottom <= height <= top and is_clear:
            ticks.append((height, words.percent(share)))
    axes.set_yticks([height for height, _ in ticks], [label for _, label in ticks])
    decades = np.log10(right / left) * (2 if is_narrow else 1)
    steps = (1, 2, 3, 5, 7) if decades < 1.5 else (1, 2, 5) if decades < 4 else (1,)
    axes.xaxis.set_major_locator(LogLocator(subs=steps, numticks=5 if is_narrow else 9))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: words.tick(x)))
    axes.xaxis.set_minor_formatter(NullFormatter())
