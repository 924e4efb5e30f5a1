"""Shock and damage laws from an event log."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Annotated, get_args

import numpy as np
from pydantic import Field

from solvers.core.answers import Notice
from solvers.core.measures import MeasuredIn
from solvers.errors import InputError
from solvers.fitting.damages import DamageFit, DamageRanking
from solvers.fitting.families import DEFAULT_FAMILIES, Family
from solvers.fitting.groups import FitAndPolicy, fit_groups, members_by_name, with_table
from solvers.fitting.imperfect_repair import RepairFit, RepairKind, rank_repairs
from solvers.fitting.likelihood import NoFitError
from solvers.fitting.observations import SAME_AGE
from solvers.fitting.observed import ObservedShocks, observed_shocks
from solvers.fitting.policy import FittedPolicy, PolicyQuestion
from solvers.fitting.processes import (
    FittedShocks,
    ProcessEstimate,
    fit_poisson,
    fit_power_law,
    fit_renewal,
)
from solvers.fitting.ranking import NotFitted, ParameterInterval
from solvers.fitting.reading import Reading
from solvers.fitting.shock_diagnostics import damage_notices, log_notices, running_total_notices
from solvers.fitting.shock_log import ObservedUnit, ShockEvent, ShockLog, groups_of_units, read_log
from solvers.fitting.shock_policy import is_repair_history, repair_notices, shock_policy
from solvers.fitting.trend import ShockTrend, find_trend, trend_notices
from solvers.laws.distributions import Constant
from solvers.laws.shocks import RenewalShocks
from solvers.progress import portion
from solvers.schema import MOST_NAMES, MOST_RECORDS, Frozen, NonNegative

# Two equal intervals may be chance, in a log of whole days.
_FEWEST_REGULAR = 3


class FitShocksRequest(PolicyQuestion):
    """Find the laws of shocks and damage that best explain an event log."""

    events: tuple[ShockEvent, ...] = Field(max_length=MOST_RECORDS)
    """Every shock that was seen, in any order."""
    units: Annotated[tuple[ObservedUnit, ...], Field(max_length=MOST_RECORDS)] = ()
    """When each unit was observed. List the units that had no shock too."""
    end: NonNegative | None = None
    """The age at which observation ended, for every unit that has no `end` of its own."""
    distributions: Annotated[tuple[Family, ...], Field(max_length=MOST_NAMES)] = (
        "weibull",
        "gamma",
        "lognormal",
    )
    """The families to try for renewal intervals. Poisson and power-law shocks are always tried."""
    damage_distributions: Annotated[
        tuple[Family, ...], Field(min_length=1, max_length=MOST_NAMES)
    ] = DEFAULT_FAMILIES
    """The families to try for damage."""
    repairs: Annotated[tuple[RepairKind, ...], Field(max_length=MOST_NAMES)] | None = None
    """If the events are repairs of failures, the kinds of imperfect repair to fit. By default both
    with a `minimal_repair` model, and otherwise none."""
    table: Reading | None = None
    """How the file was read, if the log came from one; it is copied to the answer."""


class ShockFit(Frozen):
    """The most likely shock process of one kind."""

    shocks: Annotated[FittedShocks, Field(discriminator="kind")]
    """It can be pasted unchanged into a model."""
    parameters: dict[str, ParameterInterval]
    """Each fitted parameter, with its confidence interval."""
    log_likelihood: float | None
    """The logarithm of the likelihood at its maximum; null for a constant interval."""
    aic: float | None
    """Akaike's information criterion; lower is better. Null for a constant interval."""
    delta_aic: float
    """`aic` less that of the best fit. Below about 2, the data cannot tell the two apart."""


class LogSummary(Frozen):
    """What the fits rest on."""

    units: int
    """How many units were observed, with or without a shock."""
    late_starts: int
    """How many of them were not observed from new."""
    shocks: int
    """How many shocks were seen."""
    exposure: float
    """The time under observation, summed over the units."""
    damages: int
    """How many shocks have a measured damage."""
    zero_damages: int
    """How many of those did none."""


class ShockFits(Frozen):
    """The laws that explain an event log, best first."""

    fits: tuple[ShockFit, ...]
    """The shock processes, best first."""
    not_fitted: tuple[NotFitted, ...]
    """The shock processes that could not be fitted, and why."""
    trend: ShockTrend
    """Two tests of whether shocks come faster or slower with age."""
    damage_fits: tuple[DamageFit, ...]
    """The damage laws, best first; empty if too few damages were measured."""
    damage_not_fitted: tuple[NotFitted, ...]
    """The damage families that could not be fitted, and why."""
    data: LogSummary
    """How many units, shocks and damages the fits rest on."""
    policy: FittedPolicy | None = None
    """The best policy under the best fits, and how sure it is; null without a `model`."""
    warnings: tuple[Notice, ...]
    """Anything that was assumed, or that the fits do not explain."""
    table: Reading | None = None
    """How the file was read; null for a JSON request."""
    observed: ObservedShocks
    """The log's own mean count and damages, to set beside the fits."""
    repair_fits: tuple[RepairFit, ...] = ()
    """The kinds of imperfect repair that were asked for, best first."""
    repair_not_fitted: tuple[NotFitted, ...] = ()
    """Those that could not be fitted, and why."""
    groups: dict[str, "ShockFits"] = Field(default_factory=dict)
    """Each group's own answer, with its policy. The rest of this answer then pools all groups."""
    groups_not_fitted: dict[str, str] = Field(default_factory=dict)
    """Each group that could not be fitted, and why."""
    measured_in: MeasuredIn = None


def fit_shocks(request: FitShocksRequest) -> ShockFits:
    """Rank the laws of shocks and of damage, and find the policy if the request has a model."""
    log, names = read_log(request.events, request.units, request.end)
    groups = members_by_name(groups_of_units(request.events, request.units, names), "events")
    split = 1 / (len(groups) + 1) if request.model is None else 0.02
    with portion(0, split):
        pooled = _fit_log(request, log, names, request.events)
    events_of: dict[str, list[ShockEvent]] = {name: [] for name in names}
    for event in request.events if groups else ():
        events_of[event.unit if len(names) > 1 else names[0]].append(event)

    def fit_group(units: list[int]) -> FitAndPolicy[ShockFits]:
        members = [names[unit] for unit in units]
        events = [event for name in members for event in events_of[name]]
        return _fit_log(request, log.of_units(units), members, events)

    with portion(split, 1):
        fits = {name: partial(fit_group, units) for name, units in groups.items()}
        answer = fit_groups(pooled.answer, fits, "events") if fits else pooled.complete()
    return with_table(answer, request.table)


def _fit_log(
    request: FitShocksRequest, log: ShockLog, names: Sequence[str], events: Sequence[ShockEvent]
) -> FitAndPolicy[ShockFits]:
    _require_data(log)
    measured = [(e.time, e.damage) for e in events if e.damage is not None]
    ages, values = np.array(measured, np.float64).reshape(-1, 2).T
    with portion(0, 0.5):
        regular = _regular_shocks(log)
        processes, refusals = ([], []) if regular else _rank(log, request)
    with portion(0.5, 1):
        damages = DamageRanking(values, request.damage_distributions, request.confidence)
    fits = [regular] if regular else [_present(each, processes[0]) for each in processes]
    best = processes[0] if processes else None
    trend = find_trend(log, request.confidence)
    notices = [
        *trend_notices(trend, request.confidence, best),
        *log_notices(log, names, fits[0].shocks),
        *running_total_notices(events),
        *damage_notices(damages, ages, values, log.time.size),
    ]
    usual = get_args(RepairKind) if is_repair_history(request) else ()
    kinds = usual if request.repairs is None else request.repairs
    repairs, repair_refusals = rank_repairs(log, kinds, request.confidence)
    if is_repair_history(request):
        notices += repair_notices(processes, repairs)
    if request.repairs and repair_refusals:
        notices.append(Notice(code="repair_not_fitted", message=repair_refusals[0].message))
    if regular:
        message = "Every interval between shocks is the same, so the law is a constant."
        notices.append(Notice(code="regular_shocks", message=message))
    answer = ShockFits(
        fits=tuple(fits),
        not_fitted=tuple(refusals),
        trend=trend,
        damage_fits=damages.fits,
        damage_not_fitted=damages.not_fitted,
        data=LogSummary(
            units=len(names),
            late_starts=int(np.count_nonzero(log.start)),
            shocks=log.time.size,
            exposure=log.exposure,
            damages=values.size,
            zero_damages=damages.zeros,
        ),
        warnings=tuple(notices),
        observed=observed_shocks(log, values, request.confidence),
        repair_fits=repairs,
        repair_not_fitted=repair_refusals,
        measured_in=request.measured_in,
    )
    return FitAndPolicy(
        answer, partial(shock_policy, request, log, fits[0].shocks, processes, damages)
    )


def _require_data(log: ShockLog) -> None:
    if log.time.size < 2:
        found = "only one shock" if log.time.size else "no shocks"
        raise InputError(f"The log has {found}. A fit needs at least two.", ("events",))
    if not log.exposure:
        message = (
            "No time passes under observation: every shock is at its unit's start. "
            "Give each shock's time as the unit's age, and the `end` of observation."
        )
        raise InputError(message, ("events",))


def _regular_shocks(log: ShockLog) -> ShockFit | None:
    """Shocks at one fixed interval, which no law with a density can match."""
    whole = log.waits[log.is_whole]
    # One shock on each unit shows no rhythm, even if they are all at one age.
    if whole.size < _FEWEST_REGULAR or log.is_first.all():
        return None
    period = float(np.median(whole))
    lengths = np.concatenate([log.waits, log.tails])
    if not period or lengths.max() - whole.min() > SAME_AGE * period:
        return None
    shocks = RenewalShocks(interval=Constant(value=period))
    return ShockFit(shocks=shocks, parameters={}, log_likelihood=None, aic=None, delta_aic=0)


def _rank(
    log: ShockLog, request: FitShocksRequest
) -> tuple[list[ProcessEstimate], list[NotFitted]]:
    candidates: dict[str, Callable[..., ProcessEstimate]] = {"poisson": fit_poisson}
    candidates["power_law"] = fit_power_law
    for family in request.distributions:
        if family != "exponential":
            candidates[f"renewal {family}"] = partial(fit_renewal, family=family)
    processes, refusals = [], []
    for index, (kind, fit) in enumerate(candidates.items()):
        try:
            with portion(index / len(candidates), (index + 1) / len(candidates)):
                processes.append(fit(log, confidence=request.confidence))
        except NoFitError as error:
            refusals.append(NotFitted(kind=kind, message=error.message))
    return sorted(processes, key=lambda process: process.aic), refusals


def _present(process: ProcessEstimate, best: ProcessEstimate) -> ShockFit:
    return ShockFit(
        shocks=process.shocks,
        parameters=process.parameters,
        log_likelihood=process.log_likelihood,
        aic=process.aic,
        delta_aic=process.aic - best.aic,
    )
