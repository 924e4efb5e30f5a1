"""Cost against each limit."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from service.plots import paths, words
from service.plots.canvas import BLUE, GREEN, GREY, RED, Drawing, FigurePage
from solvers import Answer, EvaluateRequest, OptimizeRequest
from solvers.core.answers import CurvePoint
from solvers.core.measures import UnitLabels
from solvers.core.policy import Limit
from solvers.questions.views.costs import cost_curves

_MOST_DOTS = 40
_POINT_NAMES = {"evaluated": "This policy", "at_bound": "Best allowed"}


def picture(request: OptimizeRequest | EvaluateRequest, answer: Answer) -> Drawing:
    boundary = answer.policy.boundary
    if boundary and not answer.near_optimal and request.model.has_damage_paths:
        return paths.boundary_picture(request.model, answer, boundary)
    curves = cost_curves(request, answer)
    labels = UnitLabels.of(answer.measured_in)

    def paint(page: FigurePage) -> None:
        span = _cost_span(answer, [each.cost_rate for curve in curves.values() for each in curve])
        panels = page.panels(len(curves))
        for axes, (limit, curve) in zip(panels, curves.items(), strict=True):
            axes.set_ylim(span)
            _panel(axes, answer, limit, curve)
            if page.is_narrow or axes is panels[0]:
                axes.set_ylabel(words.cost_axis(labels))
            else:
                axes.tick_params(labelleft=False)

    note = words.cost_of(answer)
    if len(curves) > 1:
        note += " Each curve holds the other limits."
    if answer.method == "simulation":
        note += " Curves are from a smaller sample."
    title = words.instruction(answer, request.timing)
    if not request.model.is_random:
        title = f"Replace at {words.limits_of(answer.policy, labels)}"
    return Drawing(title, note + words.warnings_caption(answer.warnings), paint)


def _panel(axes: Axes, answer: Answer, limit: Limit, curve: Sequence[CurvePoint]) -> None:
    chosen = getattr(answer.policy, limit)
    points = {each.value: each.cost_rate for each in curve}
    if chosen is not None and answer.method == "analytic":
        points[chosen] = answer.cost_rate
    values = sorted(points)
    dots = "o" if limit == "N" and len(values) <= _MOST_DOTS else ""
    axes.plot(values, [points[x] for x in values], color=BLUE, marker=dots, markersize=3.5)
    in_view = [x for x in values if points[x] <= axes.get_ylim()[1]] or values
    last = min(max(values, default=0), 1.25 * max(in_view, default=0) + (limit == "N"))
    right = 1.03 * max(last, chosen or 0) or 1
    name = _POINT_NAMES.get(answer.outcome, "Optimum")
    if chosen is not None:
        axes.plot(chosen, answer.cost_rate, "o", color=RED, ms=8, mec="white", label=name, zorder=4)
    near = answer.near_optimal.get(limit)
    if near and near.min is not None:
        pad = 0.3 if limit == "N" else 0
        ends = near.min - pad, max(right, near.min) if near.max is None else near.max + pad
        axes.axvspan(*ends, color=GREEN, alpha=0.16, linewidth=0, label="Within 1% of the best")
    if (baseline := answer.run_to_failure.cost_rate) is not None:
        label = f"Run to failure: {words.number(baseline)}"
        label += ", off the scale" if baseline > axes.get_ylim()[1] else ""
        axes.axhline(baseline, color=GREY, linestyle="--", linewidth=1.1, label=label)
    labels = UnitLabels.of(answer.measured_in)
    axes.set(xlabel=words.limit_axis_at(limit, chosen, labels), xlim=(0, right))
    if limit == "N":
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def _cost_span(answer: Answer, rates: Sequence[float]) -> tuple[float, float]:
    """Rates soar near a limit of 0, and would flatten the part that matters."""
    own, baseline = answer.cost_rate, answer.run_to_failure.cost_rate
    low, scale = min([own, *rates]), abs(own) or 1
    high = min(max([own, *rates]), own + scale)
    if baseline is not None and baseline < own + 4 * scale:
        low = min(low, baseline)
        high = max(min(high, own + max(4 * abs(baseline - own), scale / 4)), baseline)
    room = max(high - low, scale / 100)
    return low - 0.08 * room, high + 0.08 * room
