"""Fitted laws of shocks and damage beside the log's own curves."""

import numpy as np

from service.plots import words
from service.plots.canvas import INK, Drawing, FigurePage
from service.plots.fitted import POINTS, SHOWN, candidate, family_of
from solvers import ShockFits
from solvers.core.measures import UnitLabels
from solvers.errors import InputError
from solvers.fitting.curves import mean_count_from
from solvers.fitting.processes import FittedShocks
from solvers.laws.shocks import PoissonShocks, RenewalShocks


def picture(_: object, answer: ShockFits) -> Drawing:
    fits, damage_fits, data = answer.fits[:SHOWN], answer.damage_fits[:SHOWN], answer.data
    if not fits or data.units < 1 or data.exposure <= 0:
        raise InputError("There is no fit, or no log behind it. Send the answer unchanged.")
    log = answer.observed
    window = (log.from_age, log.to_age)
    ages = np.linspace(window[0], window[1], POINTS)
    counts = [mean_count_from(fit.shocks, ages) for fit in fits]
    largest = [float(fit.distribution.ppf(np.array([0.995]))[0]) for fit in damage_fits[:1]]
    sizes = np.linspace(0, 1.05 * max([*largest, *log.damages, 0]) or 1, POINTS)
    labels = UnitLabels.of(answer.measured_in)

    def paint(page: FigurePage) -> None:
        panels = page.panels(2 if damage_fits else 1, height=350)
        x, y = (log.from_age, *log.ages, log.to_age), (0, *log.mean_counts)
        panels[0].step(x, (*y, y[-1]), where="post", color=INK, lw=1.2, label="The log")
        if len(log.mean_counts_low) == len(log.mean_counts_high) == len(log.ages) > 0:
            limits = log.ages, log.mean_counts_low, log.mean_counts_high
            panels[0].fill_between(
                *limits, step="post", color=INK, alpha=0.1, linewidth=0, label="Its interval"
            )
        for rank, (fit, mean) in enumerate(zip(fits, counts, strict=True)):
            candidate(panels[0], rank, ages, mean, _name(fit.shocks), fit.delta_aic)
        panels[0].set(
            xlabel=labels.heading("Age", "time"),
            ylabel="Mean shocks per unit",
            xlim=window,
            ylim=(0, None),
        )
        for axes in panels[1:]:
            x, y = (0, *log.damages), (0, *log.damage_shares)
            axes.step(x, y, where="post", color=INK, lw=1.2, label="The log")
            for rank, each in enumerate(damage_fits):
                law = each.distribution
                candidate(axes, rank, sizes, law.cdf(sizes), family_of(law), each.delta_aic)
            axes.set(
                xlabel=labels.heading("Damage of one shock", "damage"),
                ylabel="Share at or below",
                xlim=(0, sizes[-1]),
            )
        for axes in panels:
            page.legend_over(axes)

    title = f"Best fit: {_name(fits[0].shocks)} shocks"
    if damage_fits:
        title += f", {family_of(damage_fits[0].distribution)} damage"
    note = f"Shocks: {data.shocks:,}. Units: {data.units:,}."
    if answer.groups:
        note += " All groups are pooled; draw a group's own answer to see it alone."
    return Drawing(title, note + words.warnings_caption(answer.warnings), paint)


def _name(shocks: FittedShocks) -> str:
    if isinstance(shocks, RenewalShocks):
        return f"{family_of(shocks.interval)} renewal"
    return "Poisson" if isinstance(shocks, PoissonShocks) else "power-law"
