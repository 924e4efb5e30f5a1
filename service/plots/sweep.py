"""The best cost and limits against one input."""

import json
import math
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from service.plots import words
from service.plots.canvas import GREY, INK, LIMIT_COLOURS, Drawing, FigurePage, legible
from solvers import SweepAnswer
from solvers.core.measures import UnitLabels
from solvers.core.policy import LIMITS
from solvers.errors import InputError

_MOST_DOTS = 60
_MOST_NAMES = 10
_WIDE_RATIO = 50


def picture(_: object, answer: SweepAnswer) -> Drawing:
    solved = [(item.value, item.result) for item in answer.items if item.result]
    if not solved:
        raise InputError("No value has a result, so there is nothing to draw.", ("items",))
    is_numeric = all(type(value) in (int, float) and abs(value) < 1e300 for value, _ in solved)
    if is_numeric:
        solved.sort(key=lambda pair: pair[0])
    values, results = [value for value, _ in solved], [result for _, result in solved]
    places = [float(x) for x in (values if is_numeric else range(len(values)))]
    chosen = {limit: [getattr(each.policy, limit) for each in results] for limit in LIMITS}
    limits = {limit: row for limit, row in chosen.items() if any(x is not None for x in row)}
    style: dict[str, Any] = {
        "marker": "o" if len(places) <= _MOST_DOTS or not is_numeric else "",
        "markersize": 4 if is_numeric else 6,
        "linestyle": "-" if is_numeric else "",
    }
    labels = UnitLabels.of(answer.measured_in)

    def paint(page: FigurePage) -> None:
        panels = page.panels(1 + len(limits), stacked=True)
        rates = [each.cost_rate for each in results]
        panels[0].plot(places, rates, color=INK, **style)
        errors = [(x, each) for x, each in zip(places, results, strict=True) if each.simulation]
        for place, each in errors[:_MOST_DOTS]:
            panels[0].errorbar(place, each.cost_rate, each.cost_rate_error, color=INK, capsize=2)
        panels[0].set_ylabel(words.cost_axis(labels))
        for axes, (limit, row) in zip(panels[1:], limits.items(), strict=True):
            heights = [math.nan if x is None else x for x in row]
            axes.plot(places, heights, color=LIMIT_COLOURS[limit], **style)
            axes.set_ylabel(words.limit_axis(limit, labels))
            _mark_never(axes, [x for x, y in zip(places, row, strict=True) if y is None])
            if limit == "N":
                axes.yaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
        if not is_numeric:
            _name_values(page, panels[-1], values)
        elif places[0] > 0 and places[-1] > _WIDE_RATIO * places[0] and _is_skewed(places):
            panels[-1].set_xscale("log")
            panels[-1].xaxis.set_major_formatter(FuncFormatter(lambda x, _: words.tick(x)))
            panels[-1].xaxis.set_minor_locator(NullLocator())
        panels[-1].set_xlabel(legible(words.shorten(answer.parameter, 36)))
        page.figure.align_ylabels(panels)

    note = "The cheapest policy at each value, and its cost."
    if missing := len(answer.items) - len(solved):
        note += f" {missing} of {len(answer.items)} values had an error and are left out."
    note += words.warnings_caption([notice for each in results for notice in each.warnings])
    return Drawing(f"The optimum against {words.shorten(answer.parameter, 80)}", note, paint)


def _is_skewed(places: Sequence[float]) -> bool:
    return places[(len(places) - 1) // 2] < places[-1] / 4


def _mark_never(axes: Axes, places: Sequence[float]) -> None:
    if places:
        axes.margins(y=0.2)
        along_top = axes.get_xaxis_transform()
        heights = [0.96] * len(places)
        axes.plot(places, heights, "^", color=GREY, transform=along_top, label="Limit is never")


def _name_values(page: FigurePage, axes: Axes, values: Sequence[Any]) -> None:
    places = range(0, len(values), math.ceil(len(values) / _MOST_NAMES))
    names = [legible(words.shorten(_name(values[place]), 26)) for place in places]
    is_crowded = 7.5 * max(map(len, names)) * len(names) > page.width - 90
    axes.set_xticks(places, names, rotation=90 if is_crowded else 0)
    axes.set_xlim(-0.5, len(values) - 0.5)
    page.grow(6.5 * max(map(len, names)) if is_crowded else 0)


def _name(value: Any) -> str:
    if isinstance(value, dict):
        return " ".join(map(_name, value.values()))
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
