"""What several reports say in the same words."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from service.cli.layout import facts, table, text
from solvers.core.measures import LIMIT_DIMENSIONS, Dimension, UnitLabels
from solvers.core.policy import LIMITS, Policy

if TYPE_CHECKING:
    import solvers
    from solvers.core.answers import Notice
    from solvers.reading import TableReading


DIMENSIONS: dict[str, Dimension] = {
    **LIMIT_DIMENSIONS,
    "time_to_boundary": "time",
    "cost rate": "cost_rate",
}


def amount(value: object, labels: UnitLabels, dimension: Dimension | None) -> str | None:
    return None if value is None else labels.figure(text(value), dimension)


def policy_words(policy: Policy, labels: UnitLabels) -> str:
    values = ((limit, getattr(policy, limit)) for limit in LIMITS)
    parts = [
        f"{limit} = {amount(value, labels, DIMENSIONS.get(limit))}"
        for limit, value in values
        if value is not None
    ]
    if policy.boundary:
        parts.append(f"a boundary on {policy.boundary.on}")
    return ", ".join(parts) or "run to failure"


def range_words(name: str, low: float | None, high: float | None, labels: UnitLabels) -> str:
    last = amount(low if high is None else high, labels, DIMENSIONS.get(name))
    if low is not None and low == high:
        return f"{name} = {last}"
    if high is None:
        return f"{name} from {last} up" if low is not None else f"any {name}"
    return f"{name} up to {last}" if low is None else f"{name} {text(low)} to {last}"


def method_words(answer: solvers.Answer | solvers.Decision | solvers.Forecast) -> str:
    if run := answer.simulation:
        return f"simulation, {run.cycles:,} cycles, seed {run.seed}"
    return answer.method


def warning_lines(notices: Iterable[Notice]) -> str:
    return "\n".join(f"Warning: {text(notice.message)}" for notice in notices)


def reading_paragraph(reading: TableReading | None) -> str:
    if reading is None:
        return ""
    said = facts(
        ("Rows read", reading.rows),
        ("Columns left out", ", ".join(reading.ignored_columns) or None),
        *(("Note", note) for note in reading.notes),
    )
    if not (types := getattr(reading, "event_types", None)):
        return said
    rows = ((name, t.rows, t.effect, t.median_cost, t.mean_cost) for name, t in types.items())
    return f"{said}\n\n{table(('Event', 'Rows', 'Effect', 'Median cost', 'Mean cost'), rows)}"
