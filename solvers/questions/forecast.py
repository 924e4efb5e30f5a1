"""A fleet's expected replacements and costs, period by period."""

from itertools import pairwise

import numpy as np

from solvers.core.answers import Notice
from solvers.core.method import by_method
from solvers.engines.forecast.analytic import analyse
from solvers.engines.forecast.calendar import Calendar, PeriodEstimates
from solvers.engines.forecast.fleet import Fleet, fleet_of
from solvers.engines.forecast.simulated import simulate
from solvers.errors import InputError
from solvers.questions.forecast_schema import (
    Amounts,
    Forecast,
    ForecastPeriod,
    ForecastRequest,
    ForecastSimulation,
)

__all__ = ["Forecast", "ForecastRequest", "forecast"]

# What a forecast promises, relative to its largest period.
_PROMISED = 1e-3


def forecast(request: ForecastRequest) -> Forecast:
    """The expected preventive replacements, failures and costs of the request's fleet."""
    model, policy, timing = request.model, request.policy, request.timing
    calendar = Calendar(request.period, request.periods, model.discounting())
    fleet = fleet_of(model, policy, timing, request.units, [each.count for each in request.units])

    def analysed() -> tuple[PeriodEstimates, ForecastSimulation | None]:
        return analyse(model, policy, timing, fleet, calendar), None

    def simulated() -> tuple[PeriodEstimates, ForecastSimulation | None]:
        options = request.simulation
        estimate, cycles, stop = simulate(model.simulator(timing), policy, fleet, calendar, options)
        facts = {"seed": options.seed, "cycles": cycles, "stopped_by": stop}
        return estimate, ForecastSimulation.model_validate(facts)

    with np.errstate(all="ignore"):
        estimate, facts = by_method(request.method, analysed, simulated)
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


def _notices(
    fleet: Fleet, estimate: PeriodEstimates, facts: ForecastSimulation | None
) -> list[Notice]:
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
    if not facts and (errors > _PROMISED * values + 1e-12 * fleet.size)[values > 0].any():
        message = "Some periods are known to less than 0.1% of the largest; see each one's `error`."
        notices.append(Notice(code="low_accuracy", message=message))
    return notices
