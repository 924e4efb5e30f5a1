"""The best policy of each family, as bars."""

from service.plots import words
from service.plots.canvas import BLUE, GREY, PALE, Drawing, FigurePage
from solvers import Comparison
from solvers.core.measures import UnitLabels
from solvers.errors import InputError
from solvers.questions.compare import RankedPolicy

_MOST_FAMILIES = 40


def picture(_: object, answer: Comparison) -> Drawing:
    entries = answer.policies
    if not 0 < len(entries) <= _MOST_FAMILIES:
        raise InputError(f"A comparison has 1 to {_MOST_FAMILIES} policies.", ("policies",))
    labels = UnitLabels.of(answer.measured_in)

    def paint(page: FigurePage) -> None:
        (axes,) = page.panels(height=55 + 40 * len(entries))
        rates = [entry.cost_rate for entry in entries]
        low, high = min(0, *rates), max(0, *rates)
        span = high - low or 1
        for row, entry in enumerate(entries):
            colour = BLUE if row == 0 else PALE if entry.family else GREY
            error = entry.cost_rate_error if entry.method == "simulation" else None
            axes.barh(row, entry.cost_rate, 0.38, color=colour, xerr=error, capsize=2)
            axes.text(low + span / 100, row - 0.27, _name(entry, labels), va="baseline")
            end = max(entry.cost_rate + (error or 0), 0) + span / 80
            axes.text(end, row, words.number(entry.cost_rate), va="center_baseline", weight="bold")
        room = 70 / (page.width - 90)
        axes.set(xlabel=words.cost_axis(labels), xlim=(low, high + room * span), yticks=[])
        axes.set_ylim(len(entries) - 0.6, -0.75)
        axes.grid(False)

    note = "Cheapest first; among ties, the simplest."
    if (worth := answer.break_even_monitoring_cost) is not None:
        note += f" Measuring damage is worth up to {words.rate(words.number(worth), labels)}."
    return Drawing(
        "The best policy of each family", note + words.warnings_caption(answer.warnings), paint
    )


def _name(entry: RankedPolicy, labels: UnitLabels) -> str:
    if not entry.family:
        return "Run to failure"
    model = f"{entry.model.replace('_', ' ').capitalize()}:  " if entry.model else ""
    return model + _limits(entry, labels)


def _limits(entry: RankedPolicy, labels: UnitLabels) -> str:
    if entry.family == ("boundary",):
        return "Boundary"
    name = " + ".join(entry.family) + (", next shock" if entry.timing == "next_shock" else "")
    limits = words.limits_of(entry.policy, labels)
    return limits if limits.startswith(f"{name} =") else f"{name}:  {limits or 'no limit pays'}"
