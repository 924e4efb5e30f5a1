"""Every question that the service answers: its route, its job, its client method and its command.

Classes and solvers are named inside lambdas, so that reading the table imports none of them.
"""

from typing import TYPE_CHECKING, get_args

import solvers
from service.entries import JsonOperation, Operation, QuestionEntry, TableOperation, TableQuery, Tag
from service.jobs import splitters

if TYPE_CHECKING:
    from service.tables.preview_answer import TablePreview


def _preview_answer() -> "type[TablePreview]":
    from service.tables.preview_answer import TablePreview

    return TablePreview


class Questions:
    """The table. It is a class so that the clients inherit each entry as a typed method."""

    optimize = JsonOperation(
        name="optimize",
        classes=lambda: (solvers.OptimizeRequest, solvers.Answer),
        solver=lambda request: solvers.optimize(request),
        tag="policies",
        summary="Find the best replacement policy",
        description="Find the limits with the lowest long-run cost per unit time.\n\n"
        "A limit that does not pay comes back as null.",
        answer_description="The best policy and what it costs.",
    )
    evaluate = JsonOperation(
        name="evaluate",
        classes=lambda: (solvers.EvaluateRequest, solvers.Answer),
        solver=lambda request: solvers.evaluate(request),
        tag="policies",
        summary="Price a replacement policy",
        description="Find the long-run cost per unit time of a given policy. "
        "`{}` is running to failure.",
        answer_description="What the policy costs.",
    )
    compare = JsonOperation(
        name="compare",
        classes=lambda: (solvers.CompareRequest, solvers.Comparison),
        solver=lambda request: solvers.compare(request),
        tag="planning",
        summary="Compare the families of policies",
        description="Find the best policy of each family, what each must observe, "
        "and what monitoring is worth.",
        answer_description="The best policy of each family, cheapest first.",
    )
    batch = TableOperation(
        name="batch",
        classes=lambda: (solvers.BatchRequest, solvers.BatchAnswer),
        solver=lambda request: solvers.batch(request),
        splitter=splitters.BATCH,
        count_items=lambda request: len(request.items),
        reader="service.table_readers:BATCH",
        form=("base",),
        tag="planning",
        summary="Find the best policy for each asset of a fleet",
        description="Optimise many assets, given as JSON or as a table whose columns are `id` and "
        "paths.\n\nA bad asset gets an error of its own.",
        answer_description="A result or an error for each asset, in order.",
    )
    decide = TableOperation(
        name="decide",
        classes=lambda: (solvers.DecideRequest, solvers.Decision),
        solver=lambda request: solvers.decide(request),
        reader="service.table_readers:DECIDE",
        form=("model", "models", "costs", "base"),
        tag="planning",
        summary="Keep or replace a unit in service",
        description="Hold a unit against a policy, and find its risk of failing if it is left "
        "alone.\n\nThe risk is conditioned on all that is known of the unit, and on its still "
        "working. Many units, as JSON or a table, are ranked by the cost of waiting.",
        answer_description="What to do with the unit, its risk, and its remaining life.",
    )
    fit_lifetime = TableOperation(
        name="fit_lifetime",
        classes=lambda: (solvers.FitLifetimeRequest, solvers.LifetimeFits),
        solver=lambda request: solvers.fit_lifetime(request),
        reader="service.table_readers:LIFETIMES",
        form=("model", "base", "register"),
        tag="fitting",
        summary="Fit lifetime distributions to failures and survivors",
        description="Send JSON, or a table with a row for each unit: its age or its dates, and "
        "whether it failed. With `layout=history` a row is a work order.\n\nEach fitted "
        "distribution can be pasted into a model. Give a `model` to get its policy too.",
        answer_description="The fits, best first.",
    )
    fit_shocks = TableOperation(
        name="fit_shocks",
        classes=lambda: (solvers.FitShocksRequest, solvers.ShockFits),
        solver=lambda request: solvers.fit_shocks(request),
        reader="service.table_readers:SHOCKS",
        form=("model", "base", "register"),
        tag="fitting",
        summary="Fit the laws of shocks and damage to an event log",
        description="Send JSON, or a table with a row for each shock: its unit, its time and any "
        "damage.\n\nEach fitted law can be pasted into a model. Give a `model` to get its policy "
        "too.",
        answer_description="The fits, best first.",
    )
    fit_degradation = TableOperation(
        name="fit_degradation",
        classes=lambda: (solvers.FitDegradationRequest, solvers.DegradationFits),
        solver=lambda request: solvers.fit_degradation(request),
        reader="service.table_readers:READINGS",
        form=("model", "base"),
        tag="fitting",
        summary="Fit a process of wear to readings",
        description="Send JSON, or a table of running totals: with a row for each reading, or a "
        "column for each unit.\n\nEach fitted process can be pasted into a `degradation` model. "
        "Give a `model` to get its policy too.",
        answer_description="The fits, best first.",
    )
    preview = TableQuery(
        name="preview",
        answer_class=_preview_answer,
        reader="service.table_readers:PREVIEW",
        form=("register",),
        tag="fitting",
        summary="Show how a table would be read",
        description="Send a table, with `for` and the options of the route that is to read it."
        "\n\nNothing is solved, and only a file that cannot be opened is refused.",
        answer_description="Each column's part, the open questions, and the first records.",
    )
    forecast = TableOperation(
        name="forecast",
        classes=lambda: (solvers.ForecastRequest, solvers.Forecast),
        solver=lambda request: solvers.forecast(request),
        reader="service.table_readers:FORECAST",
        form=("model", "models", "costs", "base"),
        tag="planning",
        summary="Forecast a fleet's replacements and costs",
        description="Find the expected preventive replacements, failures and costs in each coming "
        "period.\n\nA unit's state affects its current cycle only, and an overdue unit is replaced "
        "at once.",
        answer_description="What is expected in each period, and in all.",
    )
    plan = TableOperation(
        name="plan",
        classes=lambda: (solvers.PlanRequest, solvers.Plan),
        solver=lambda request: solvers.plan(request),
        reader="service.table_readers:PLAN",
        form=("model", "models", "costs", "base"),
        saves_workbook=True,
        tag="planning",
        summary="Plan which assets to replace in which period",
        description="Choose each asset's next planned replacement, within limits on budgets and "
        "crews.\n\nThe answer bounds how far the plan can be from the best, and says what more "
        "budget would save. Send JSON, or a workbook with a register, failures, costs and budgets.",
        answer_description="The schedule, what it costs, and what it saves.",
    )
    sweep = JsonOperation(
        name="sweep",
        classes=lambda: (solvers.SweepRequest, solvers.SweepAnswer),
        solver=lambda request: solvers.sweep(request),
        splitter=splitters.SWEEP,
        tag="planning",
        summary="Find the best policy at each value of one input",
        description="See how the optimum moves with one input.",
        answer_description="A result or an error for each value, in order.",
    )


_TABLE = [entry for entry in vars(Questions).values() if isinstance(entry, QuestionEntry)]

ENTRIES: dict[str, QuestionEntry] = {
    entry.name: entry for tag in get_args(Tag) for entry in _TABLE if entry.tag == tag
}
"""All entries, section by section."""
OPERATIONS: dict[str, Operation] = {
    entry.name: entry for entry in _TABLE if isinstance(entry, Operation)
}
"""The entries that have a solver. Routes, job workers and commands all call it from here."""
