"""Each unit's readings of wear, beside the mean and the spread of the fitted process."""

import numpy as np

from service.plots import words
from service.plots.canvas import BLUE, GREY, Drawing, FigurePage
from service.plots.fitted import SHOWN, candidate
from solvers import DegradationFits
from solvers.core.measures import UnitLabels
from solvers.errors import InputError
from solvers.fitting.degradation.curves import wear_quantiles

_BAND = (0.05, 0.95)
_AGES = 80
# With more readings than this, their dots would hide the paths.
_MOST_DOTS = 600
_NAMES = {"gamma": "gamma", "inverse_gaussian": "inverse Gaussian"}


def picture(_: object, answer: DegradationFits) -> Drawing:
    fits, data, paths = answer.fits[:SHOWN], answer.data, answer.observed
    if not fits or data.oldest <= 0 or any(len(p.times) != len(p.wear) for p in paths):
        raise InputError("There is no fit, or no readings behind it. Send the answer unchanged.")
    # With a gauge error the kinds tie, and have the same mean.
    is_tie = fits[0].gauge_error > 0
    fits = fits[:1] if is_tie else fits
    ages = np.linspace(0, 1.03 * data.oldest, _AGES)
    means = [fit.process.moments()[0] * fit.process.clock(ages) for fit in fits]
    low, high = wear_quantiles(fits[0].process, ages, _BAND)
    dots = "o" if sum(len(path.times) for path in paths) <= _MOST_DOTS else ""
    labels = UnitLabels.of(answer.measured_in)

    def paint(page: FigurePage) -> None:
        (axes,) = page.panels()
        for number, path in enumerate(paths):
            label = None if number else "Readings of one unit"
            look = {"color": GREY, "lw": 0.8, "alpha": 0.7, "marker": dots, "ms": 2.5}
            axes.plot(path.times, path.wear, label=label, **look)  # type: ignore[arg-type]
        for rank, (fit, mean) in enumerate(zip(fits, means, strict=True)):
            candidate(axes, rank, ages, mean, f"Mean, {_NAMES[fit.process.kind]}", fit.delta_aic)
        label = f"Best fit, {100 * _BAND[0]:g}–{100 * _BAND[1]:g}% of units"
        axes.fill_between(ages, low, high, color=BLUE, alpha=0.13, linewidth=0, label=label)
        measure = "Wear" if data.direction == "rises" else "Wear: loss from the value when new"
        axes.set(
            xlabel=labels.heading("Age", "time"),
            ylabel=labels.heading(measure, "damage"),
            xlim=(0, ages[-1]),
        )
        axes.set_ylim(bottom=min([0, *(wear for path in paths for wear in path.wear)]))

    shown = f", of which {len(paths)} are shown" if len(paths) < data.units else ""
    note = f"Readings: {data.readings:,}. Units: {data.units:,}{shown}."
    title = f"{'Fitted' if is_tie else 'Best fit:'} {_NAMES[fits[0].process.kind]} wear"
    if (power := fits[0].process.power) != 1:
        title += f", as age to the power {words.number(power, 3)}"
    return Drawing(title, note + words.warnings_caption(answer.warnings), paint)
