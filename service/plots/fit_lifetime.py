"""Fitted survival curves beside that of the records."""

import numpy as np

from service.plots import words
from service.plots.canvas import INK, Drawing, FigurePage
from service.plots.fitted import (
    POINTS,
    SHOWN,
    candidate,
    family_of,
    lifetime_heading,
    require_curve,
)
from solvers import LifetimeFits
from solvers.core.measures import UnitLabels
from solvers.fitting.curves import survival_from

_METHODS = {"kaplan_meier": "Records (Kaplan–Meier)", "turnbull": "Records (Turnbull)"}


def picture(_: object, answer: LifetimeFits) -> Drawing:
    require_curve(answer)
    curve, fits = answer.survival, answer.fits[:SHOWN]
    start, last = curve.from_age, curve.points[-1].age
    ages = np.linspace(start, last + 0.1 * (last - start or last or 1), POINTS)
    fitted = [survival_from(fit.regression or fit.distribution, ages) for fit in fits]
    rows = [(start, 1, 1, 1), *((p.age, p.survival, p.low, p.high) for p in curve.points)]
    steps, survival, low, high = np.array(rows, np.float64).T
    labels = UnitLabels.of(answer.measured_in)

    def paint(page: FigurePage) -> None:
        (axes,) = page.panels()
        axes.step(steps, survival, where="post", color=INK, lw=1.3, label=_METHODS[curve.method])
        if np.isfinite(low[1:]).any():
            label = f"{words.percent(answer.confidence)} interval"
            axes.fill_between(
                steps, low, high, step="post", color=INK, alpha=0.1, linewidth=0, label=label
            )
        for rank, (fit, shares) in enumerate(zip(fits, fitted, strict=True)):
            candidate(axes, rank, ages, shares, family_of(fit.distribution), fit.delta_aic)
        axes.set(
            xlabel=labels.heading("Age", "time"),
            ylabel="Share still working",
            xlim=(start, ages[-1]),
        )
        axes.set_ylim(bottom=max(axes.get_ylim()[0], 0))

    title, note = lifetime_heading(answer)
    if start > 0:
        note += f" Shares are of the units that reach age {words.amount(start, labels, 'time')}."
    return Drawing(title, note + words.warnings_caption(answer.warnings), paint)
