"""Each answer as text for a person. No warning is ever left out."""

from __future__ import annotations

import json
import shlex
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from pydantic import BaseModel

from service.cli.layout import facts, percent, table, text, with_error
from service.cli.plan_report import plan_paragraphs, ranking_paragraph
from solvers.core.policy import LIMITS, Policy

if TYPE_CHECKING:
    import solvers
    from service.tables.preview_answer import TablePreview
    from solvers.core.answers import Notice
    from solvers.fitting.policy import FittedPolicy
    from solvers.fitting.ranking import NotFitted
    from solvers.questions.batch import BatchResult
    from solvers.questions.sweep import SweepPoint
    from solvers.reading import TableReading

_Paragraphs = Callable[[Any], Iterator[str]]
_Report = TypeVar("_Report", bound=_Paragraphs)
# By name, so that one answer's report does not import the solvers of all the others.
_REPORTS: dict[str, _Paragraphs] = {}


def report(operation: str, answer: BaseModel) -> str:
    """An operation that has no report of its own is shown as JSON."""
    if operation not in _REPORTS:
        return answer.model_dump_json(by_alias=True, indent=2)
    return "\n\n".join(filter(None, _REPORTS[operation](answer)))


def _report_of(*operations: str) -> Callable[[_Report], _Report]:
    def register(paragraphs: _Report) -> _Report:
        _REPORTS.update(dict.fromkeys(operations, paragraphs))
        return paragraphs

    return register


@_report_of("optimize", "evaluate")
def _answer(answer: solvers.Answer) -> Iterator[str]:
    ranges = (_range(limit, each.min, each.max) for limit, each in answer.near_optimal.items())
    yield facts(
        ("Policy", _policy(answer.policy)),
        ("Outcome", answer.outcome.replace("_", " ")),
        ("Cost rate", with_error(answer.cost_rate, answer.cost_rate_error)),
        ("Run to failure", answer.run_to_failure.cost_rate),
        ("Saving", percent(answer.saving)),
        ("Within 1% of best", ", ".join(ranges) or None),
        ("Mean cycle", answer.cycle.mean_length),
        ("Ends in failure", percent(answer.cycle.probabilities.failure)),
        ("Availability", percent(answer.availability)),
        ("Method", _method(answer)),
    )
    if boundary := answer.policy.boundary:
        header = ("Age", f"Replace at {boundary.on}")
        yield table(header, zip(boundary.ages, boundary.levels, strict=True))
    yield _warnings(answer.warnings)


@_report_of("compare")
def _comparison(answer: solvers.Comparison) -> Iterator[str]:
    rows = (
        (
            ("+".join(each.family) or "none") + (f" ({each.model})" if each.model else ""),
            _policy(each.policy) + (", at the next shock" if each.timing == "next_shock" else ""),
            with_error(each.cost_rate, each.cost_rate_error),
            percent(each.saving),
            percent(each.failure_probability),
        )
        for each in answer.policies
    )
    yield table(("Family", "Policy", "Cost rate", "Saving", "Ends in failure"), rows)
    yield facts(
        ("Break-even monitoring cost", answer.break_even_monitoring_cost),
        ("Break-even sensor cost, beside inspections", answer.break_even_sensor_cost),
    )
    yield _warnings(answer.warnings)


@_report_of("batch")
def _batch(answer: solvers.BatchAnswer) -> Iterator[str]:
    names = [f"#{n}" if item.id is None else item.id for n, item in enumerate(answer.items, 1)]
    yield from _items("Asset", names, answer.items)
    yield _reading(answer.table)
    yield _warnings(answer.table.warnings if answer.table else ())


@_report_of("sweep")
def _sweep(answer: solvers.SweepAnswer) -> Iterator[str]:
    values = (item.value for item in answer.items)
    names = [json.dumps(value) if isinstance(value, dict | list) else value for value in values]
    yield from _items(answer.parameter, names, answer.items)


def _items(
    label: str, names: Sequence[object], items: Sequence[BatchResult | SweepPoint]
) -> Iterator[str]:
    rows: list[Sequence[object]] = []
    notes = []
    for name, item in zip(names, items, strict=True):
        if result := item.result:
            cost_rate = with_error(result.cost_rate, result.cost_rate_error)
            outcome = result.outcome.replace("_", " ")
            rows.append((name, outcome, _policy(result.policy), cost_rate, percent(result.saving)))
            notes += [f"Warning for {text(name)}: {text(w.message)}" for w in result.warnings]
        elif item.error:
            rows.append((name, "error", None, None, None))
            notes.append(f"Error for {text(name)}: {text(item.error.detail)}")
    yield table((label, "Outcome", "Policy", "Cost rate", "Saving"), rows)
    yield "\n".join(notes)


@_report_of("decide")
def _decision(answer: solvers.Decision) -> Iterator[str]:
    if answer.units:
        yield from (ranking_paragraph(answer), _reading(answer.table), _warnings(answer.warnings))
        return
    life, waiting = answer.remaining_life, answer.waiting
    left = (f"{name} {text(value)}" for name, value in answer.remaining if value is not None)
    risk = with_error(answer.failure_probability, answer.failure_probability_error)
    yield facts(
        ("Action", answer.action),
        ("Why", answer.explanation),
        ("Policy", _policy(answer.policy)),
        ("Left to each limit", ", ".join(left) or None),
        ("Chance of failure in the horizon", risk),
        ("Chance of any failure, minor too", answer.any_failure_probability),
        (
            "Cost of waiting for the horizon",
            waiting and with_error(waiting.cost, waiting.cost_error),
        ),
        ("Advice", waiting and waiting.advice.replace("_", " ")),
        ("Mean remaining life", with_error(life.mean, life.mean_error)),
        *((f"{percent(q.probability)} fail within", q.time) for q in life.quantiles),
        ("Method", _method(answer)),
    )
    yield _warnings(answer.warnings)


@_report_of("forecast")
def _forecast(answer: solvers.Forecast) -> Iterator[str]:
    periods = [*enumerate(answer.periods, answer.periods[0].year or 1), ("Total", answer.total)]
    amounts = ("preventive", "failures", "cost", "present_cost")
    rows = (
        (name, each.start, each.end, *(getattr(each, amount) for amount in amounts))
        for name, each in periods
    )
    yield table(("Period", "From", "To", "Preventive", "Failures", "Cost", "Present cost"), rows)
    if answer.total.spares is not None:
        fleets = {"All": answer} | (answer.groups or {})
        spares = ([p.spares for p in (*part.periods, part.total)] for part in fleets.values())
        names = [name for name, _ in periods]
        yield table(("Spares for", *fleets), zip(names, *spares, strict=True))
    cost = with_error(answer.total.cost, answer.total.error.cost)
    yield facts(("Total cost", cost), ("Method", _method(answer)))
    yield _warnings(answer.warnings)


@_report_of("plan")
def _plan(answer: solvers.Plan) -> Iterator[str]:
    yield from plan_paragraphs(answer)
    yield _reading(answer.table)
    yield _warnings(answer.warnings)


@_report_of("fit_lifetime")
def _lifetime_fits(answer: solvers.LifetimeFits) -> Iterator[str]:
    yield facts(("Failures", answer.data.failures), ("Survivors", answer.data.survivors))
    yield _reading(answer.table)
    yield from _fits("Lifetime", "distribution", answer.fits, answer.not_fitted)
    yield from _fitted_policy(answer.policy)
    yield _warnings(answer.warnings)
    for label, parts in (("Mode", answer.modes), ("Group", answer.groups)):
        for name, part in parts.items():
            yield f"{label} {text(name)}"
            yield from _lifetime_fits(part)


@_report_of("fit_shocks")
def _shock_fits(answer: solvers.ShockFits) -> Iterator[str]:
    data = answer.data
    yield facts(("Units", data.units), ("Shocks", data.shocks), ("Trend", answer.trend.direction))
    yield _reading(answer.table)
    yield from _fits("Shocks", "shocks", answer.fits, answer.not_fitted)
    yield from _fits("Damage", "distribution", answer.damage_fits, answer.damage_not_fitted)
    yield from _fits("Repair", "repair", answer.repair_fits, answer.repair_not_fitted)
    yield from _fitted_policy(answer.policy)
    yield _warnings(answer.warnings)
    for name, group in answer.groups.items():
        yield f"Group {text(name)}"
        yield from _shock_fits(group)


@_report_of("fit_degradation")
def _degradation_fits(answer: solvers.DegradationFits) -> Iterator[str]:
    data, gauge_error = answer.data, answer.fits[0].gauge_error or None
    yield facts(("Units", data.units), ("Readings", data.readings), ("Gauge error", gauge_error))
    yield _reading(answer.table)
    yield from _fits("Process", "process", answer.fits, answer.not_fitted)
    yield from _fitted_policy(answer.policy)
    yield _warnings(answer.warnings)


def _fits(label: str, law: str, fits: Sequence[Any], failed: Iterable[NotFitted]) -> Iterator[str]:
    if fits:
        rows = ((_law(getattr(fit, law)), fit.aic, round(fit.delta_aic, 2)) for fit in fits)
        yield table((label, "AIC", "Above best"), rows)
    if fits and (named := _estimates(fits[0])):
        intervals = ((name, p.estimate, p.low, p.high) for name, p in named)
        yield table(("Best fit", "Estimate", "Low", "High"), intervals)
    yield "\n".join(f"Not fitted, {each.kind}: {text(each.message)}" for each in failed)


def _estimates(fit: Any) -> list[tuple[str, Any]]:
    """Everything of a fit that has an interval. Only a lifetime has more than parameters."""
    return [
        *fit.parameters.items(),
        *getattr(fit, "coefficients", {}).items(),
        *((f"B{100 * q.probability:g} life", q) for q in getattr(fit, "quantiles", ())),
        *((f"Reliability at {text(r.age)}", r) for r in getattr(fit, "reliability", ())),
    ]


def _fitted_policy(fitted: FittedPolicy | None) -> Iterator[str]:
    if fitted is None:
        return
    yield from _answer(fitted.optimum)
    if uncertainty := fitted.uncertainty:
        ranges = [
            f"{limit} never" if each.low is None else _range(limit, each.low, each.high)
            for limit, each in uncertainty.limits.items()
        ]
        ranges.append(_range("cost rate", uncertainty.cost_rate.low, uncertainty.cost_rate.high))
        yield f"With {percent(uncertainty.confidence)} confidence: {', '.join(ranges)}"
    yield _warnings(fitted.warnings)


def _reading(reading: TableReading | None) -> str:
    if reading is None:
        return ""
    said = facts(
        ("Rows read", reading.rows),
        ("Columns left out", ", ".join(reading.ignored_columns) or None),
        ("Time unit", getattr(reading, "time_unit", None)),
        *(("Note", note) for note in reading.notes),
    )
    if not (types := getattr(reading, "event_types", None)):
        return said
    rows = ((name, t.rows, t.effect, t.median_cost, t.mean_cost) for name, t in types.items())
    return f"{said}\n\n{table(('Event', 'Rows', 'Effect', 'Median cost', 'Mean cost'), rows)}"


@_report_of("preview")
def _preview(answer: TablePreview) -> Iterator[str]:
    for sheet in answer.sheets:
        name = "Table" if sheet.name is None else f"Sheet {text(sheet.name)}"
        yield f"{name}, {sheet.rows:,} rows: {sheet.role or 'not read'}"
        rows = (
            (
                c.name or c.number,
                c.part,
                c.kind,
                ", ".join(c.traits) or None,
                next(iter(c.common), None),
            )
            for c in sheet.columns
        )
        yield table(("Column", "Part", "Holds", "Traits", "Example"), rows)
    yield _reading(answer.table)
    if answer.fleet:
        types = (
            (
                each.name,
                each.assets,
                each.fit and each.fit.fits[0].distribution.kind,
                each.costs.get("preventive"),
                each.costs.get("failure"),
            )
            for each in answer.fleet.types
        )
        yield table(("Type", "Assets", "Fitted life", "Planned cost", "Failure cost"), types)
    if names := list(dict.fromkeys(name for record in answer.records for name in record)):
        yield f"The first {len(answer.records)} of {answer.record_count:,} records:"
        cells = ([record.get(name) for name in names] for record in answer.records)
        yield table(
            names, ([json.dumps(c) if isinstance(c, dict) else c for c in r] for r in cells)
        )
    yield "\n".join(
        f"{'Refused' if each.code == 'refusal' else 'Warning'}: {text(each.message)}"
        for each in answer.questions
    )
    pairs = (
        (n, v)
        for n, each in answer.options.items()
        for v in (each if isinstance(each, list) else [each])
    )
    flags = " ".join(f"-o {shlex.quote(f'{name}={value}')}" for name, value in pairs)
    yield f"Options that state this reading: {text(flags)}" if flags else ""


def _law(law: Any) -> str:
    """Such as renewal(interval=gamma(shape=2, scale=1))."""
    if isinstance(law, BaseModel) and dict(law).get("kind") == "minimum":
        return f"minimum({', '.join(map(_law, dict(law)['parts']))})"
    if not isinstance(law, BaseModel):
        return f"{len(law)} values" if isinstance(law, tuple) else text(law)
    fields = dict(law)
    kind = fields.pop("kind")
    parts = (
        f"{name}={_law(value)}"
        for name, value in fields.items()
        if value != type(law).model_fields[name].default
    )
    return f"{kind}({', '.join(parts)})"


def _policy(policy: Policy) -> str:
    values = ((limit, getattr(policy, limit)) for limit in LIMITS)
    parts = [f"{limit} = {text(value)}" for limit, value in values if value is not None]
    if policy.boundary:
        parts.append(f"a boundary on {policy.boundary.on}")
    return ", ".join(parts) or "run to failure"


def _range(name: str, low: float | None, high: float | None) -> str:
    if low is not None and low == high:
        return f"{name} = {text(low)}"
    if high is None:
        return f"{name} from {text(low)} up" if low is not None else f"any {name}"
    return f"{name} up to {text(high)}" if low is None else f"{name} {text(low)} to {text(high)}"


def _method(answer: solvers.Answer | solvers.Decision | solvers.Forecast) -> str:
    if run := answer.simulation:
        return f"simulation, {run.cycles:,} cycles, seed {run.seed}"
    return answer.method


def _warnings(notices: Iterable[Notice]) -> str:
    return "\n".join(f"Warning: {text(notice.message)}" for notice in notices)
