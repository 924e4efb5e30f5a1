"""A plan, or a ranking of units, as text for a person."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from service.cli.layout import facts, percent, table

if TYPE_CHECKING:
    import solvers

# A terminal shows the first of a long list; a workbook has them all.
_MOST_ROWS = 25


def plan_paragraphs(plan: solvers.Plan) -> Iterator[str]:
    when = "Period" if plan.periods[0].year is None else "Year"
    planned = sorted(
        (each for each in enumerate(plan.assets, 1) if each[1].period is not None),
        key=lambda each: (each[1].period, -each[1].failure_probability, -each[1].age),
    )
    assets = [
        (
            str(asset.year or asset.period),
            number if asset.id is None else asset.id,
            asset.model,
            asset.age,
            asset.preventive_cost,
            percent(asset.failure_probability),
            asset.delay_cost,
        )
        for number, asset in planned[:_MOST_ROWS]
    ]
    if assets:
        header = (when, "Asset", "Model", "Age", "Cost", "Risk until then", "Cost of delay")
        yield table(header, assets) + _rest(len(planned))
    periods = [
        (
            str(each.year or each.period),
            *(each.replacements, each.spend, each.budget, each.failures, each.failure_cost),
            each.budget_value,
        )
        for each in plan.periods
    ]
    total = plan.total
    periods.append(
        ("Total", total.replacements, total.spend, None, total.failures, total.failure_cost, None)
    )
    header = (when, "Replace", "Spend", "Budget", "Failures", "Their cost", "1 more saves")
    yield table(header, periods)
    if plan.budget_curve:
        points = (
            (p.factor, p.budget, p.spend, p.excess_cost, p.failures) for p in plan.budget_curve
        )
        yield table(("Factor", "Budget", "Spend", "Excess cost", "Failures"), points)
    yield facts(
        ("Excess cost", plan.excess_cost),
        ("No plan is below", plan.lower_bound),
        ("Saving over oldest first", plan.oldest_first and plan.oldest_first.saving),
        ("Saving over doing nothing", plan.do_nothing.saving),
        ("Method", plan.method),
    )


def ranking_paragraph(decision: solvers.Decision) -> str:
    units = decision.units or ()
    rows = (
        (
            each.rank,
            each.index + 1 if each.id is None else each.id,
            each.waiting.cost,
            percent(each.failure_probability),
            each.waiting.advice.replace("_", " "),
        )
        for each in units[:_MOST_ROWS]
    )
    return table(("Rank", "Unit", "Cost of waiting", "Risk", "Advice"), rows) + _rest(len(units))


def _rest(count: int) -> str:
    more = count - _MOST_ROWS
    return f"\nAnd {more:,} more; a workbook, --csv or --json has them all." if more > 0 else ""
