"""A plan as text for a person."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from service.cli.layout import MOST_ROWS, facts, percent, rows_left_out, table
from service.cli.reports.phrases import amount, reading_paragraph, warning_lines
from solvers.core.measures import UnitLabels

if TYPE_CHECKING:
    import solvers


def plan_paragraphs(plan: solvers.Plan) -> Iterator[str]:
    labels = UnitLabels.of(plan.measured_in)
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
        for number, asset in planned[:MOST_ROWS]
    ]
    if assets:
        age, cost = labels.heading("Age", "time"), labels.heading("Cost", "money")
        header = (when, "Asset", "Model", age, cost, "Risk until then", "Cost of delay")
        yield table(header, assets) + rows_left_out(len(planned))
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
    spend = labels.heading("Spend", "money")
    header = (when, "Replace", spend, "Budget", "Failures", "Their cost", "1 more saves")
    yield table(header, periods)
    if plan.budget_curve:
        points = (
            (p.factor, p.budget, p.spend, p.excess_cost, p.failures) for p in plan.budget_curve
        )
        yield table(("Factor", "Budget", spend, "Excess cost", "Failures"), points)
    sums = {
        "Excess cost": plan.excess_cost,
        "No plan is below": plan.lower_bound,
        "Saving over oldest first": plan.oldest_first and plan.oldest_first.saving,
        "Saving over doing nothing": plan.do_nothing.saving,
    }
    named = ((name, amount(value, labels, "money")) for name, value in sums.items())
    yield facts(*named, ("Method", plan.method))
    yield reading_paragraph(plan.table)
    yield warning_lines(plan.warnings)
