"""Damage against age: the strength, a policy's limits, and sample units."""

from typing import Protocol, cast

import numpy as np
from matplotlib.axes import Axes

from service.plots import words
from service.plots.canvas import GREY, INK, LIMIT_COLOURS, RED, Drawing, FigurePage
from solvers import Answer, EvaluateRequest, OptimizeRequest
from solvers.core.measures import UnitLabels
from solvers.core.model import ReplacementModel
from solvers.core.policy import Boundary, Policy
from solvers.mechanisms.shock_damage.laws import WearLaws
from solvers.questions.views.damage import BAND, StrengthBand, sample_paths, strength_band

_UNITS = 20
_ENDINGS = {
    "T": ("s", "At age T"),
    "N": ("D", "At shock N"),
    "Z": ("o", "At damage Z"),
    "boundary": ("^", "At the boundary"),
    "failure": ("X", "Failed"),
    None: (">", "Still in service"),
}


class _HasDamagePaths(Protocol):
    def wear(self) -> WearLaws: ...


def picture(request: OptimizeRequest | EvaluateRequest, answer: Answer) -> Drawing:
    wear = cast(_HasDamagePaths, request.model).wear()
    units = sample_paths(wear, answer, request.simulation.seed, _UNITS)
    oldest, age_limit = max(unit.ages[-1] for unit in units), answer.policy.T or 0
    until = 1.08 * max(oldest, age_limit if age_limit < 2 * oldest else 0) or 1
    strength = strength_band(wear.strength, until)
    labels = UnitLabels.of(answer.measured_in)

    def paint(page: FigurePage) -> None:
        (axes,) = page.panels()
        top = _strength_and_limits(axes, strength, answer.policy, labels)
        # One huge shock must not flatten the rest, so its end is drawn at the edge.
        highest = min(max(unit.damages[-1] for unit in units), 1.5 * top)
        # Nor must a strength that starts far above every path.
        top = max(highest, min(top, max(2 * highest, 1.5 * strength.median.min())) or top)
        for ending, (marker, name) in _ENDINGS.items():
            ended = [unit for unit in units if unit.ending == ending]
            colour = RED if ending == "failure" else LIMIT_COLOURS.get(ending or "", GREY)
            for unit in ended:
                line = RED if ending == "failure" else GREY
                axes.step(unit.ages, unit.damages, where="post", color=line, lw=0.9, alpha=0.55)
            if ended:
                ends = np.array([(unit.ages[-1], min(unit.damages[-1], top)) for unit in ended])
                label = f"{name} ({len(ended)})"
                axes.plot(*ends.T, marker, color=colour, ms=7, mec="white", mew=0.6, label=label)
        axes.set_ylim(0, 1.05 * top)

    risk = words.percent(answer.cycle.probabilities.failure)
    note = f"{words.instruction(answer)}. In the long run {risk} of units fail."
    title = f"Damage to {len(units)} simulated units"
    return Drawing(title, note + words.warnings_caption(answer.warnings), paint)


def boundary_picture(model: ReplacementModel, answer: Answer, boundary: Boundary) -> Drawing:
    """A boundary has no one value to set cost against, so it is shown itself."""
    life = answer.run_to_failure.mean_life or answer.cycle.mean_length or 1
    until = max(min(1.05 * boundary.ages[-1], 3 * life), 1.5 * (answer.cycle.mean_length or life))
    strength = strength_band(cast(_HasDamagePaths, model).wear().strength, until)
    labels = UnitLabels.of(answer.measured_in)

    def paint(page: FigurePage) -> None:
        (axes,) = page.panels()
        if boundary.on == "damage":
            top = _strength_and_limits(axes, strength, answer.policy, labels)
        else:
            top = _boundary(axes, boundary, until)
            axes.set(xlabel=labels.heading("Age", "time"), ylabel="Shocks", xlim=(0, until))
        axes.set_ylim(0, 1.05 * top)

    note = words.cost_of(answer)
    if answer.versus_limits:
        note += f" The best of T, N and Z costs {words.number(answer.versus_limits.cost_rate)}."
    return Drawing(words.instruction(answer), note + words.warnings_caption(answer.warnings), paint)


def _strength_and_limits(
    axes: Axes, strength: StrengthBand, policy: Policy, labels: UnitLabels
) -> float:
    """Draw the strength and the limits, and give the height that they need."""
    ages, median, low, high = strength
    label = "Strength" if high is None else "Median strength"
    axes.plot(ages, median, color=INK, linewidth=2.2, label=label)
    if low is not None and high is not None:
        label = f"Strength, {100 * BAND[0]:g}–{100 * BAND[1]:g}%"
        axes.fill_between(ages, low, high, color=INK, alpha=0.1, linewidth=0, label=label)
    top = float((median if high is None else high).max())
    for limit, line in (("T", axes.axvline), ("Z", axes.axhline)):
        if (value := getattr(policy, limit)) is not None:
            label = f"{limit} = {words.number(value)}"
            line(value, color=LIMIT_COLOURS[limit], linestyle="--", linewidth=1.4, label=label)
    if policy.boundary and policy.boundary.on == "damage":
        _boundary(axes, policy.boundary, ages[-1])
    axes.set(
        xlabel=labels.heading("Age", "time"),
        ylabel=labels.heading("Total damage", "damage"),
        xlim=(0, ages[-1]),
    )
    return top


def _boundary(axes: Axes, boundary: Boundary, until: float) -> float:
    ages = [0, *boundary.ages, max(until, boundary.ages[-1])]
    levels = [boundary.levels[0], *boundary.levels, boundary.levels[-1]]
    colour = LIMIT_COLOURS["boundary"]
    axes.plot(ages, levels, color=colour, linewidth=2.2, label="Boundary")
    axes.fill_between(ages, levels, color=colour, alpha=0.08, linewidth=0, label="Keep the unit")
    return max(levels)
