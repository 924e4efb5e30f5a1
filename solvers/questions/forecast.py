"""A fleet's expected replacements and costs, period by period."""

from itertools import pairwise

import numpy as np

from solvers.core.answers import Notice
from solvers.engines.forecast.analytic import analyse
from solvers.engines.forecast.calendar import Calendar, Estimate
from solvers.engines.forecast.fleet import Fleet, fleet_of
from solvers.engines.forecast.profiles import profile_of
from solvers.engines.forecast.simulated import simulate
from solvers.errors import InputError, UnsupportedError
from solvers.questions.forecast_schema import (
    Amounts,
    Forecast,
    ForecastPeriod,
    ForecastRequest,
    ForecastSimulation,
)

__all__ = ["Forecast", "ForecastRequest", "forecast"]

_LOW_ACCURACY = 1e-3


def forecast(request: ForecastRequest) -> Forecast:
    """The expected preventive replacements, failures and costs of the request's fleet."""
    assert request.model.kind != "cost_ratio"
    calendar = Calendar(request.period, request.periods, request.model.discount_rate)
    fleet = fleet_of(request)
    with np.errstate(all="ignore"):
        estimate, facts = _by_method(request, fleet, calendar)
    if not np.isfinite(estimate).all():
        raise InputError("The forecast is too large a number; check the model's units.", ("model",))
    edges = calendar.edges.tolist()
    spans = [*pairwise(edges), (0.0, calendar.horizon)]
    *periods, total = (
        ForecastPeriod(start=start, end=end, error=Amounts(**_named(errors)), **_named(values))
        for (start, end), values, errors in zip(
            spans, estimate.values.T.tolist(), estimate.errors.T.tolist(), strict=True
        )
    )
    return Forecast(
        periods=tuple(periods),
        total=total,
        method="simulation" if facts else "analytic",
        simulation=facts,
        warnings=(*request.model.notices(), *_notices(fleet, estimate, facts)),
    )


def _named(figures: list[float]) -> dict[str, float]:
    return dict(zip(Amounts.model_fields, figures, strict=True))


def _by_method(
    request: ForecastRequest, fleet: Fleet, calendar: Calendar
) -> tuple[Estimate, ForecastSimulation | None]:
    if request.method != "simulation":
        try:
            return analyse(profile_of(request, fleet), fleet, calendar), None
        except UnsupportedError:
            if request.method == "analytic":
                raise
    return simulate(request, fleet, calendar)


def _notices(fleet: Fleet, estimate: Estimate, facts: ForecastSimulation | None) -> list[Notice]:
    notices = []
    if fleet.overdue:
        message = f"Units already past a limit are replaced at once: {fleet.overdue:,.0f} of them."
        notices.append(Notice(code="overdue_units", message=message))
    if facts and facts.stopped_by == "max_cycles":
        message = "max_cycles ran out before the total cost was as precise as asked; see `error`."
        notices.append(Notice(code="precision_not_reached", message=message))
    values, errors = (np.abs(table[:, :-1]).max(axis=1) for table in estimate)
    # Counts are judged together, so that a count of almost nothing raises no alarm.
    values[:2] = values[:2].sum()
    if not facts and (errors > _LOW_ACCURACY * values + 1e-12 * fleet.size)[values > 0].any():
        message = "Some periods are known to less than 0.1% of the largest; see each one's `error`."
        notices.append(Notice(code="low_accuracy", message=message))
    return notices
