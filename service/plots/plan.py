"""A plan's spend against its budget, and the failures that remain, period by period."""

from collections import Counter

import numpy as np

from service.plots import words
from service.plots.canvas import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    PALE,
    PINK,
    RED,
    Drawing,
    FigurePage,
    legible,
)
from solvers import Plan
from solvers.core.measures import UnitLabels
from solvers.errors import InputError
from solvers.numerics.arrays import Floats

# The dearest models get a colour each, and the rest share one.
_COLOURS = (BLUE, GREEN, ORANGE, PINK)
_MOST_LABELS, _LONGEST_NAME = 12, 24


def picture(_: object, answer: Plan) -> Drawing:
    periods = answer.periods
    if not periods:
        raise InputError("A plan has at least one period.", ("periods",))
    places = np.arange(len(periods))
    failures, first = (
        np.array([getattr(each, name) for each in periods])
        for name in ("failures", "first_failures")
    )
    budgets = [np.nan if each.budget is None else each.budget for each in periods]
    labels = UnitLabels.of(answer.measured_in)

    def paint(page: FigurePage) -> None:
        spend, risk = page.panels(2, stacked=True)
        base = np.zeros(places.size)
        for (name, amounts), colour in zip(
            _spend_by_model(answer), (*_COLOURS, PALE), strict=False
        ):
            spend.bar(places, amounts, 0.7, base, color=colour, label=name)
            base = base + amounts
        if np.isfinite(budgets).any():
            spend.hlines(budgets, places - 0.45, places + 0.45, color=INK, lw=1.5, label="Budget")
        spend.set_ylim(0, 1.08 * np.nanmax([*base, *budgets]) or 1)
        risk.bar(places, first, 0.7, color=RED, label="Failures of today's assets")
        if (failures - first).sum() > 0.01 * failures.sum():
            risk.bar(
                places, failures - first, 0.7, first, color="#f0b48a", label="Of their successors"
            )
        shown = places[:: 1 + (places.size - 1) // (_MOST_LABELS // (1 + page.is_narrow))]
        risk.set_xticks(shown, [str(periods[at].year or at) for at in shown])
        risk.set(xlabel="Year" if periods[0].year else "Period", ylabel="Expected failures")
        spend.set_ylabel(labels.heading("Planned spend", "money"))
        for axes in (spend, risk):
            axes.grid(False, axis="x")
        page.figure.align_ylabels()

    total = answer.total
    title = f"Replace {total.replacements:,} of {len(answer.assets):,} assets"
    note = (
        f"They cost {words.amount(total.spend, labels, 'money')}. "
        f"Expect {words.number(total.failures, 3)} failures, "
        f"against {words.number(answer.do_nothing.failures, 3)} with nothing planned."
    )
    if answer.oldest_first:
        saving = words.amount(answer.oldest_first.saving, labels, "money")
        note += f" It saves {saving} over oldest first."
    return Drawing(title, note + words.warnings_caption(answer.warnings), paint)


def _spend_by_model(answer: Plan) -> list[tuple[str, Floats]]:
    """Set-ups that are saved come off each model in proportion."""
    count = len(answer.periods)
    planned = [each for each in answer.assets if each.period in range(count)]
    totals: Counter[str] = Counter()
    for each in planned:
        totals[each.model] += round(each.preventive_cost)
    named = [name for name, _ in totals.most_common(len(_COLOURS))]
    table = np.zeros((len(named) + 1, count))
    for each in planned:
        row = named.index(each.model) if each.model in named else -1
        table[row, each.period] += each.preventive_cost
    whole = table.sum(axis=0)
    table *= np.array([each.spend for each in answer.periods]) / np.where(whole > 0, whole, 1)
    labels = [legible(words.shorten(name, _LONGEST_NAME)).lstrip("_") for name in named]
    return [pair for pair in zip([*labels, "Others"], table, strict=True) if pair[1].any()]
