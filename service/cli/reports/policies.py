"""Policies as text: one, a comparison of them, or one for each item."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from service.cli.layout import facts, percent, table, text, with_error
from service.cli.reports.phrases import (
    amount,
    method_words,
    policy_words,
    range_words,
    reading_paragraph,
    warning_lines,
)
from solvers.core.measures import UnitLabels

if TYPE_CHECKING:
    import solvers
    from solvers.questions.batch import BatchResult
    from solvers.questions.sweep import SweepPoint


def answer_paragraphs(answer: solvers.Answer) -> Iterator[str]:
    labels = UnitLabels.of(answer.measured_in)
    ranges = (range_words(limit, r.min, r.max, labels) for limit, r in answer.near_optimal.items())
    rate = with_error(answer.cost_rate, answer.cost_rate_error)
    yield facts(
        ("Policy", policy_words(answer.policy, labels)),
        ("Outcome", answer.outcome.replace("_", " ")),
        ("Cost rate", amount(rate, labels, "cost_rate")),
        ("Run to failure", amount(answer.run_to_failure.cost_rate, labels, "cost_rate")),
        ("Saving", percent(answer.saving)),
        ("Within 1% of best", ", ".join(ranges) or None),
        ("Mean cycle", amount(answer.cycle.mean_length, labels, "time")),
        ("Ends in failure", percent(answer.cycle.probabilities.failure)),
        ("Availability", percent(answer.availability)),
        ("Method", method_words(answer)),
    )
    if boundary := answer.policy.boundary:
        level = labels.heading(
            f"Replace at {boundary.on}", "damage" if boundary.on == "damage" else None
        )
        header = (labels.heading("Age", "time"), level)
        yield table(header, zip(boundary.ages, boundary.levels, strict=True))
    yield warning_lines(answer.warnings)


def comparison_paragraphs(answer: solvers.Comparison) -> Iterator[str]:
    labels = UnitLabels.of(answer.measured_in)
    rows = (
        (
            ("+".join(each.family) or "none") + (f" ({each.model})" if each.model else ""),
            policy_words(each.policy, labels)
            + (", at the next shock" if each.timing == "next_shock" else ""),
            with_error(each.cost_rate, each.cost_rate_error),
            percent(each.saving),
            percent(each.failure_probability),
        )
        for each in answer.policies
    )
    rate = labels.heading("Cost rate", "cost_rate")
    yield table(("Family", "Policy", rate, "Saving", "Ends in failure"), rows)
    yield facts(
        (
            "Break-even monitoring cost",
            amount(answer.break_even_monitoring_cost, labels, "cost_rate"),
        ),
        (
            "Break-even sensor cost, beside inspections",
            amount(answer.break_even_sensor_cost, labels, "cost_rate"),
        ),
    )
    yield warning_lines(answer.warnings)


def batch_paragraphs(answer: solvers.BatchAnswer) -> Iterator[str]:
    names = [f"#{n}" if item.id is None else item.id for n, item in enumerate(answer.items, 1)]
    yield from _items("Asset", names, answer.items, UnitLabels.of(answer.measured_in))
    yield reading_paragraph(answer.table)
    yield warning_lines(answer.table.warnings if answer.table else ())


def sweep_paragraphs(answer: solvers.SweepAnswer) -> Iterator[str]:
    values = (item.value for item in answer.items)
    names = [json.dumps(value) if isinstance(value, dict | list) else value for value in values]
    yield from _items(answer.parameter, names, answer.items, UnitLabels.of(answer.measured_in))


def _items(
    label: str,
    names: Sequence[object],
    items: Sequence[BatchResult | SweepPoint],
    labels: UnitLabels,
) -> Iterator[str]:
    rows: list[Sequence[object]] = []
    notes = []
    for name, item in zip(names, items, strict=True):
        if result := item.result:
            cost_rate = with_error(result.cost_rate, result.cost_rate_error)
            outcome = result.outcome.replace("_", " ")
            policy = policy_words(result.policy, labels)
            rows.append((name, outcome, policy, cost_rate, percent(result.saving)))
            notes += [f"Warning for {text(name)}: {text(w.message)}" for w in result.warnings]
        elif item.error:
            rows.append((name, "error", None, None, None))
            notes.append(f"Error for {text(name)}: {text(item.error.detail)}")
    yield table(
        (label, "Outcome", "Policy", labels.heading("Cost rate", "cost_rate"), "Saving"), rows
    )
    yield "\n".join(notes)
