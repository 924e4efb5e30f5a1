"""Decisions and forecasts for units in service, as text."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from service.cli.layout import MOST_ROWS, facts, percent, rows_left_out, table, with_error
from service.cli.reports.phrases import (
    DIMENSIONS,
    amount,
    method_words,
    policy_words,
    reading_paragraph,
    warning_lines,
)
from solvers.core.measures import UnitLabels

if TYPE_CHECKING:
    import solvers


def decision_paragraphs(answer: solvers.Decision) -> Iterator[str]:
    if answer.units:
        yield from (
            _ranking(answer),
            reading_paragraph(answer.table),
            warning_lines(answer.warnings),
        )
        return
    life, waiting = answer.remaining_life, answer.waiting
    labels = UnitLabels.of(answer.measured_in)
    left = (
        f"{name} {amount(value, labels, DIMENSIONS.get(name))}"
        for name, value in answer.remaining
        if value is not None
    )
    risk = with_error(answer.failure_probability, answer.failure_probability_error)
    yield facts(
        ("Action", answer.action),
        ("Why", answer.explanation),
        ("Policy", policy_words(answer.policy, labels)),
        ("Left to each limit", ", ".join(left) or None),
        ("Chance of failure in the horizon", risk),
        ("Chance of any failure, minor too", answer.any_failure_probability),
        (
            "Cost of waiting for the horizon",
            waiting and amount(with_error(waiting.cost, waiting.cost_error), labels, "money"),
        ),
        ("Advice", waiting and waiting.advice.replace("_", " ")),
        ("Mean remaining life", amount(with_error(life.mean, life.mean_error), labels, "time")),
        *(
            (f"{percent(q.probability)} fail within", amount(q.time, labels, "time"))
            for q in life.quantiles
        ),
        ("Method", method_words(answer)),
    )
    yield warning_lines(answer.warnings)


def _ranking(decision: solvers.Decision) -> str:
    units = decision.units or ()
    rows = (
        (
            each.rank,
            each.index + 1 if each.id is None else each.id,
            each.waiting.cost,
            percent(each.failure_probability),
            each.waiting.advice.replace("_", " "),
        )
        for each in units[:MOST_ROWS]
    )
    cost = UnitLabels.of(decision.measured_in).heading("Cost of waiting", "money")
    return table(("Rank", "Unit", cost, "Risk", "Advice"), rows) + rows_left_out(len(units))


def forecast_paragraphs(answer: solvers.Forecast) -> Iterator[str]:
    periods = [*enumerate(answer.periods, answer.periods[0].year or 1), ("Total", answer.total)]
    rows = (
        (name, each.start, each.end, each.preventive, each.failures, each.cost, each.present_cost)
        for name, each in periods
    )
    labels = UnitLabels.of(answer.measured_in)
    times = (labels.heading(name, "time") for name in ("From", "To"))
    costs = (labels.heading(name, "money") for name in ("Cost", "Present cost"))
    yield table(("Period", *times, "Preventive", "Failures", *costs), rows)
    if answer.total.spares is not None:
        fleets = {"All": answer} | (answer.groups or {})
        spares = ([p.spares for p in (*part.periods, part.total)] for part in fleets.values())
        names = [name for name, _ in periods]
        yield table(("Spares for", *fleets), zip(names, *spares, strict=True))
    cost = with_error(answer.total.cost, answer.total.error.cost)
    yield facts(("Total cost", amount(cost, labels, "money")), ("Method", method_words(answer)))
    yield warning_lines(answer.warnings)
