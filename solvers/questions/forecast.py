"""A fleet's expected replacements and costs, period by period."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import special

from solvers import progress
from solvers.core.answers import Notice
from solvers.core.method import by_method
from solvers.core.model import ReplacementModel
from solvers.core.policy import Policy
from solvers.engines.forecast.analytic import analyse
from solvers.engines.forecast.analytic_counts import count_replacements
from solvers.engines.forecast.calendar import Calendar, PeriodEstimates
from solvers.engines.forecast.counts import ReplacementCounts
from solvers.engines.forecast.fleet import Fleet, fleet_of
from solvers.engines.forecast.simulated import simulate
from solvers.engines.forecast.simulated_counts import sample_replacements
from solvers.errors import InputError, ShockwiseError
from solvers.questions.forecast_schema import (
    Amounts,
    Forecast,
    ForecastPeriod,
    ForecastRequest,
    ForecastSimulation,
)
from solvers.questions.register import Register

__all__ = ["Forecast", "ForecastRequest", "forecast"]

# What a forecast promises, relative to its largest period.
_PROMISED = 1e-3


class _Part(NamedTuple):
    """The forecast of units that have one model and one policy, or a sum of such."""

    estimate: PeriodEstimates
    counts: ReplacementCounts | None
    facts: ForecastSimulation | None
    size: float
    overdue: float
    policy: Policy | None


def forecast(request: ForecastRequest) -> Forecast:
    """The expected preventive replacements, failures and costs of the request's fleet."""
    if request.assets:
        return _forecast_register(request)
    model, policy, units = request.model, request.policy, request.units
    fleet = fleet_of(model, policy, request.timing, units, [each.count for each in units])
    return _answer(request, _part(request, model, policy, fleet, 1.0), model.notices())


def _forecast_register(request: ForecastRequest) -> Forecast:
    assets = request.assets
    register = Register(request.models or {}, assets, "assets", request.model)
    register.check_states(assets)
    with progress.portion(0, 0.1):
        policies, notices = _policies(request, register)
    members = defaultdict(list)
    for place, model in enumerate(register.models):
        members[id(model)].append(place)
    groups: dict[str, _Part] = {}
    for done, places in enumerate(members.values()):
        model, name, policy = register.models[places[0]], register.names[places[0]], policies[done]
        units = [assets[place] for place in places]
        fleet = fleet_of(model, policy, request.timing, units, [1] * len(units))
        try:
            with progress.portion(*(0.1 + 0.9 * (done + end) / len(members) for end in (0, 1))):
                part = _part(request, model, policy, fleet, len(units) / len(assets))
        except ShockwiseError as error:
            place = places[0]
            if error.path[:1] == ("units",) and len(error.path) > 1:
                place = places[int(error.path[1])]
                error.path = ("unit", *error.path[2:])
            raise register.placed(error, place) from None
        groups[name] = _sum([groups[name], part]) if name in groups else part
    table = request.table
    notices = [*(table.warnings if table else ()), *register.notices, *notices]
    whole = _answer(request, _sum(list(groups.values())), notices)
    by_name = {name: _answer(request, part, None) for name, part in groups.items() if name}
    return whole.model_copy(update={"groups": by_name or None, "table": table})


def _policies(request: ForecastRequest, register: Register) -> tuple[list[Policy], list[Notice]]:
    """For each distinct model: the policy that was given, or else its best age limit."""
    places, named = register.distinct(), request.policies or {}
    given = {place: named.get(register.names[place], request.policy) for place in places}
    unset = [place for place in places if given[place] is None]
    runs, notices = register.long_runs(request.timing, request.method, request.simulation, unset)
    for place, run in zip(unset, runs, strict=True):
        given[place] = Policy().with_limits({"T": run.age_limit})
    own = {
        (register.names[place], each.code): register.about(each, place)
        for place in set(places) - set(unset)
        for each in register.models[place].notices()
    }
    notices = [each for each in notices if each.code != "never_replaced"]
    return list(given.values()), [*own.values(), *notices]


def _part(
    request: ForecastRequest, model: ReplacementModel, policy: Policy, fleet: Fleet, share: float
) -> _Part:
    timing, options = request.timing, request.simulation
    calendar = Calendar(request.period, request.periods, model.discounting())

    def analysed() -> tuple[PeriodEstimates, ForecastSimulation | None]:
        return analyse(model, policy, timing, fleet, calendar), None

    def simulated() -> tuple[PeriodEstimates, ForecastSimulation | None]:
        estimate, cycles, stop = simulate(model.simulator(timing), policy, fleet, calendar, options)
        facts = {"seed": options.seed, "cycles": cycles, "stopped_by": stop}
        return estimate, ForecastSimulation.model_validate(facts)

    def counted() -> ReplacementCounts:
        means, errors = (table[:2].sum(axis=0) for table in estimate)
        return count_replacements(model, policy, timing, fleet, calendar, means, errors)

    def sampled() -> ReplacementCounts:
        return sample_replacements(model.simulator(timing), policy, fleet, calendar, options, share)

    counts, split = None, 1.0 if request.service_level is None else 0.5
    with np.errstate(all="ignore"), progress.portion(0, split):
        estimate, facts = by_method(request.method, analysed, simulated)
    if not np.isfinite(estimate).all():
        raise InputError("The forecast is too large a number; check the model's units.", ("model",))
    if request.service_level is not None:
        with np.errstate(all="ignore"), progress.portion(split, 1):
            counts = by_method("simulation" if facts else request.method, counted, sampled)
    return _Part(estimate, counts, facts, fleet.size, fleet.overdue, policy)


def _sum(parts: Sequence[_Part]) -> _Part:
    """Errors add in full, since the parts' simulations share a seed."""
    first, counts = parts[0], None
    if first.counts:
        counts = ReplacementCounts(first.estimate.values.shape[1])
        for part in parts:
            counts.include(part.counts or counts)
    simulated = [part.facts for part in parts if part.facts]
    facts = min(simulated, key=lambda each: each.stopped_by == "precision", default=None)
    return _Part(
        PeriodEstimates(*np.sum([part.estimate for part in parts], axis=0)),
        counts,
        facts and facts.model_copy(update={"cycles": sum(each.cycles for each in simulated)}),
        sum(part.size for part in parts),
        sum(part.overdue for part in parts),
        first.policy if all(part.policy == first.policy for part in parts) else None,
    )


def _answer(request: ForecastRequest, part: _Part, notices: list[Notice] | None) -> Forecast:
    """With None for the notices there are no warnings, as the whole answer has them."""
    calendar = Calendar(request.period, request.periods, 0.0)
    spans = [*pairwise(calendar.edges.tolist()), (0.0, calendar.horizon)]
    more: list[dict[str, object]] = [{} for _ in spans]
    if part.counts and request.service_level:
        with np.errstate(all="ignore"):
            spares = part.counts.quantiles(request.service_level)
        slack = special.ndtri(0.975) * np.sqrt(part.counts.sampling_variance)
        more = [
            {"spares": n, "spares_error": e} for n, e in zip(spares, slack.tolist(), strict=True)
        ]
    if request.first_year is not None:
        for number, fields in enumerate(more[:-1]):
            fields["year"] = request.first_year + number
    values, errors = (table.T.tolist() for table in part.estimate)
    *periods, total = (
        ForecastPeriod.model_validate(
            {"start": start, "end": end, "error": _named(error), **_named(value), **fields}
        )
        for (start, end), value, error, fields in zip(spans, values, errors, more, strict=True)
    )
    return Forecast(
        periods=tuple(periods),
        total=total,
        method="simulation" if part.facts else "analytic",
        simulation=part.facts,
        warnings=() if notices is None else (*notices, *_notices(part)),
        policy=part.policy,
        measured_in=request.measured_in,
    )


def _named(figures: list[float]) -> dict[str, float]:
    return dict(zip(Amounts.model_fields, figures, strict=True))


def _notices(part: _Part) -> list[Notice]:
    notices, facts = [], part.facts
    if part.overdue:
        message = f"Units already past a limit are replaced at once: {part.overdue:,.0f} of them."
        notices.append(Notice(code="overdue_units", message=message))
    if facts and facts.stopped_by == "max_cycles":
        message = "max_cycles ran out before the total cost was as precise as asked; see `error`."
        notices.append(Notice(code="precision_not_reached", message=message))
    values, errors = (np.abs(table[:, :-1]).max(axis=1) for table in part.estimate)
    # Counts are judged together, so that a count of almost nothing raises no alarm.
    values[:2] = values[:2].sum()
    if not facts and (errors > _PROMISED * values + 1e-12 * part.size)[values > 0].any():
        message = "Some periods are known to less than 0.1% of the largest; see each one's `error`."
        notices.append(Notice(code="low_accuracy", message=message))
    return notices
