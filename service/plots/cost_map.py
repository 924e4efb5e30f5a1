"""Cost over the age limit and the damage limit together."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm
from matplotlib.ticker import MaxNLocator

from service.plots import words
from service.plots.canvas import RED, Drawing, FigurePage, legible
from solvers import Answer, EvaluateRequest, OptimizeRequest
from solvers.core.measures import UnitLabels
from solvers.numerics.arrays import Floats
from solvers.questions.views.costs import cost_map

_STEPS = (0, 1, 2, 5, 10, 25, 50, 100, 200)
# Where the strip for "never" lies, as multiples of the last finite value.
_STRIP = np.array([1.025, 1.125])


def picture(request: OptimizeRequest | EvaluateRequest, answer: Answer) -> Drawing:
    ages, levels, rates = cost_map(request, answer)
    lowest = float(np.nanmin(rates))
    excess = np.nan_to_num(100 * (rates - lowest) / (abs(lowest) or 1), nan=np.inf)
    excess = np.minimum(excess, 2 * _STEPS[-1])
    labels = UnitLabels.of(answer.measured_in)

    def paint(page: FigurePage) -> None:
        (axes,) = page.panels(height=380 if page.is_narrow else 440)
        colours = colormaps["YlGnBu"]
        norm = BoundaryNorm(_STEPS, colours.N, extend="max")
        for rows, x in _parts(ages):
            for columns, y in _parts(levels):
                part = excess[np.ix_(rows, columns)].T
                axes.contourf(x, y, part, (-1, *_STEPS[1:]), cmap=colours, norm=norm, extend="max")
        age, level = answer.policy.limit("T"), answer.policy.limit("Z")
        spot = _place(axes.xaxis, ages, age), _place(axes.yaxis, levels, level)
        label = "This policy" if page.is_narrow else legible(words.instruction(answer))
        axes.plot(*spot, "o", color=RED, ms=9, mec="white", label=label, clip_on=False)
        axes.set(xlabel=words.limit_axis("T", labels), ylabel=words.limit_axis("Z", labels))
        axes.grid(False)
        page.figure.colorbar(
            ScalarMappable(norm, colours),
            ax=axes,
            location="bottom" if page.is_narrow else "right",
            label=f"% above the map's lowest, {words.amount(lowest, labels, 'cost_rate')}",
            aspect=28,
            pad=0.02,
        )

    note = f"{words.instruction(answer)}: {words.cost_of(answer)}"
    if answer.policy.N is not None:
        note += f" N is held at {words.number(answer.policy.N)}."
    if answer.method == "simulation":
        note += " The map is from a smaller sample."
    return Drawing(
        "Cost over age and damage limits", note + words.warnings_caption(answer.warnings), paint
    )


def _parts(values: Floats) -> list[tuple[list[int], Floats]]:
    """The indices and places of the finite values, and of the strip for "never"."""
    finite = values[np.isfinite(values)]
    strip = [([finite.size] * 2, finite[-1] * _STRIP)] if finite.size < values.size else []
    return [(list(range(finite.size)), finite), *strip]


def _place(axis: Axis, values: Floats, chosen: float) -> float:
    """Label an axis, and say where a value lies on it."""
    finite = values[np.isfinite(values)]
    never = float(finite[-1] * _STRIP.mean())
    ticks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(0, finite[-1])
    labels = {x: words.tick(x) for x in ticks if finite[0] <= x <= 0.93 * finite[-1]}
    if finite.size < values.size:
        labels[never] = "never"
    axis.set_ticks(list(labels), list(labels.values()))
    return min(chosen, never)
