"""Fitted laws as text."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel

from service.cli.layout import facts, percent, table, text
from service.cli.reports.phrases import range_words, reading_paragraph, warning_lines
from service.cli.reports.policies import answer_paragraphs
from solvers.core.measures import UnitLabels

if TYPE_CHECKING:
    import solvers
    from solvers.fitting.policy import FittedPolicy
    from solvers.fitting.ranking import NotFitted


def lifetime_paragraphs(answer: solvers.LifetimeFits) -> Iterator[str]:
    yield facts(
        ("Failures", answer.data.failures),
        ("Survivors", answer.data.survivors),
        *_units_of_fit(answer),
    )
    yield reading_paragraph(answer.table)
    yield from _fits("Lifetime", "distribution", answer.fits, answer.not_fitted)
    yield from _fitted_policy(answer.policy)
    yield warning_lines(answer.warnings)
    for label, parts in (("Mode", answer.modes), ("Group", answer.groups)):
        for name, part in parts.items():
            yield f"{label} {text(name)}"
            yield from lifetime_paragraphs(part)


def shock_paragraphs(answer: solvers.ShockFits) -> Iterator[str]:
    data = answer.data
    yield facts(
        ("Units", data.units),
        ("Shocks", data.shocks),
        ("Trend", answer.trend.direction),
        *_units_of_fit(answer),
    )
    yield reading_paragraph(answer.table)
    yield from _fits("Shocks", "shocks", answer.fits, answer.not_fitted)
    yield from _fits("Damage", "distribution", answer.damage_fits, answer.damage_not_fitted)
    yield from _fits("Repair", "repair", answer.repair_fits, answer.repair_not_fitted)
    yield from _fitted_policy(answer.policy)
    yield warning_lines(answer.warnings)
    for name, group in answer.groups.items():
        yield f"Group {text(name)}"
        yield from shock_paragraphs(group)


def degradation_paragraphs(answer: solvers.DegradationFits) -> Iterator[str]:
    data, gauge_error = answer.data, answer.fits[0].gauge_error or None
    yield facts(
        ("Units", data.units),
        ("Readings", data.readings),
        ("Gauge error", gauge_error),
        *_units_of_fit(answer),
    )
    yield reading_paragraph(answer.table)
    yield from _fits("Process", "process", answer.fits, answer.not_fitted)
    yield from _fitted_policy(answer.policy)
    yield warning_lines(answer.warnings)


def _units_of_fit(
    answer: solvers.LifetimeFits | solvers.ShockFits | solvers.DegradationFits,
) -> list[tuple[str, str | None]]:
    """A law's parameters are in these, or in powers of them."""
    labels = UnitLabels.of(answer.measured_in)
    return [("Time unit", labels.time or None), ("Damage unit", labels.damage or None)]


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
    yield from answer_paragraphs(fitted.optimum)
    if uncertainty := fitted.uncertainty:
        labels, rate = UnitLabels.of(fitted.optimum.measured_in), uncertainty.cost_rate
        ranges = [
            f"{limit} never"
            if each.low is None
            else range_words(limit, each.low, each.high, labels)
            for limit, each in uncertainty.limits.items()
        ]
        ranges.append(range_words("cost rate", rate.low, rate.high, labels))
        yield f"With {percent(uncertainty.confidence)} confidence: {', '.join(ranges)}"
    yield warning_lines(fitted.warnings)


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
