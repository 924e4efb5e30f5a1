"""A fleet's expected replacements and costs, period by period."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from service.plots import words
from service.plots.canvas import BLUE, GREY, INK, RED, Drawing, FigurePage
from solvers import Forecast
from solvers.core.measures import UnitLabels
from solvers.errors import InputError
from solvers.questions.forecast_schema import ForecastPeriod

_MOST_BARS = 60


def picture(_: object, answer: Forecast) -> Drawing:
    periods, total = answer.periods, answer.total
    if not periods:
        raise InputError("A forecast has at least one period.", ("periods",))
    preventive, failures, cost, present = (
        np.array([getattr(period, name) for period in periods])
        for name in ("preventive", "failures", "cost", "present_cost")
    )
    is_discounted = not np.allclose(cost, present, rtol=1e-9, atol=0)
    middles = [(period.start + period.end) / 2 for period in periods]
    labels = UnitLabels.of(answer.measured_in)

    def paint(page: FigurePage) -> None:
        counts, costs = page.panels(2, stacked=True)
        _bars(counts, periods, 0, failures, RED, "Failures")
        _bars(counts, periods, failures, preventive, BLUE, "Preventive")
        _bars(costs, periods, 0, cost, "#8da2b5", "Cost")
        if is_discounted:
            dots = "o" if len(periods) <= _MOST_BARS else ""
            costs.plot(middles, present, color=INK, marker=dots, ms=3, lw=1.2, label="Present cost")
        if answer.simulation and len(periods) <= _MOST_BARS:
            errors = [abs(period.error.cost) for period in periods]
            costs.errorbar(middles, cost, errors, fmt="none", color=GREY, label="Sampling error")
        counts.set_ylabel("Replacements")
        costs.set(
            ylabel=labels.heading("Cost", "money"), xlabel=labels.heading("Time from now", "time")
        )
        costs.set_xlim(periods[0].start, periods[-1].end)
        counts.set_ylim(0, 1.06 * (failures + preventive).max() or 1)
        page.figure.align_ylabels()

    note = (
        f"In all: {words.number(total.preventive)} preventive, {words.number(total.failures)} "
        f"after failure, and a cost of {words.amount(total.cost, labels, 'money')}"
    )
    note += f" ({words.number(total.present_cost)} at present value)." if is_discounted else "."
    return Drawing(
        "Expected needs in each period", note + words.warnings_caption(answer.warnings), paint
    )


def _bars(
    axes: Axes,
    periods: Sequence[ForecastPeriod],
    base: ArrayLike,
    heights: ArrayLike,
    colour: str,
    label: str,
) -> None:
    edges = np.array([*(period.start for period in periods), periods[-1].end])
    if len(periods) <= _MOST_BARS:
        widths = np.diff(edges)
        axes.bar(edges[:-1] + widths / 2, heights, 0.86 * widths, base, color=colour, label=label)
    else:
        axes.stairs(
            np.add(base, heights), edges, baseline=base, fill=True, color=colour, label=label
        )
