"""The cost of waiting of any units: together and analytically where that can be, else simulated."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from operator import attrgetter
from typing import TypeVar

import numpy as np

from solvers import progress
from solvers.core.method import Method, SimulationOptions
from solvers.core.unit import Unit
from solvers.engines.waiting.analytic import analyse, analyse_risks
from solvers.engines.waiting.terms import LongRun, Risks, Starts, WaitingCosts
from solvers.errors import ShockwiseError, UnsupportedError

_Tables = TypeVar("_Tables", WaitingCosts, Risks)
# Units times starts in one pass, whose arrays then fit in the processor's cache.
_STARTS_AT_ONCE = 20_000
# The first pass is small, so that progress is soon reported however slow a unit is.
_FIRST_UNITS = 8
# What is left of a tie, as a share of the cost scale, so that keeping a unit wins it.
_TIE_BREAK = 1e-9
_state_of = attrgetter(*Unit.model_fields)


class UnitError(ShockwiseError):
    """An error about one of many units."""

    def __init__(self, place: int, cause: ShockwiseError) -> None:
        super().__init__(cause.message, cause.path)
        self.place, self.cause = place, cause


def waiting_costs(
    runs: Sequence[LongRun],
    units: Sequence[Unit],
    starts: Starts,
    method: Method,
    options: SimulationOptions,
) -> WaitingCosts:
    """W for each unit, under the long run beside it."""
    found = _each(runs, units, starts, method, analyse, partial(_simulate, options=options))
    slack = _TIE_BREAK * np.array([run.cost_scale(starts.period) for run in runs])
    least = found.values.min(axis=1)
    is_endless = np.array([run.is_endless() for run in runs])
    is_level = is_endless | (found.values[:, -1] <= least + slack)
    found.values[is_level, -1] = least[is_level]
    found.later_time[is_endless] = np.inf
    return found


def risks(
    runs: Sequence[LongRun],
    units: Sequence[Unit],
    starts: Starts,
    method: Method,
    options: SimulationOptions,
) -> Risks:
    """The failures of each unit if it is left alone."""

    def simulated(run: LongRun, unit: Unit, starts: Starts) -> Risks:
        found = _simulate(run, unit, starts, options)
        return Risks(found.ended, found.failures)

    return _each(runs, units, starts, method, analyse_risks, simulated)


def _simulate(run: LongRun, unit: Unit, starts: Starts, options: SimulationOptions) -> WaitingCosts:
    from solvers.engines.waiting.simulated import simulate

    return simulate(run, unit, starts, options)


def _each(
    runs: Sequence[LongRun],
    units: Sequence[Unit],
    starts: Starts,
    method: Method,
    together: Callable[[Sequence[LongRun], Sequence[Unit], Starts], _Tables],
    alone: Callable[[LongRun, Unit, Starts], _Tables],
) -> _Tables:
    """Equal units are priced once. A group that the analysis refuses is halved."""
    firsts: dict[tuple[object, ...], int] = {}
    first_of = [
        firsts.setdefault((id(run), _state_of(u)), place)
        for place, (run, u) in enumerate(zip(runs, units, strict=True))
    ]
    pending = list(_groups(runs, list(firsts.values()), starts))[::-1]
    parts, done = [], list[int]()
    while pending:
        group = pending.pop()
        shares = len(done) / len(firsts), (len(done) + len(group)) / len(firsts)
        try:
            with progress.portion(*shares), np.errstate(all="ignore"):
                progress.report()
                found = _try(together, runs, units, group, starts, method)
                if found is None and len(group) == 1:
                    found = alone(runs[group[0]], units[group[0]], starts)
        except ShockwiseError as error:
            raise UnitError(group[0], error) from None
        if found is None:
            pending += [group[len(group) // 2 :], group[: len(group) // 2]]
            continue
        parts.append(found)
        done += group
    rows = np.empty(len(units), np.int64)
    rows[done] = np.arange(len(done))
    columns = (np.concatenate(each)[rows[first_of]] for each in zip(*parts, strict=True))
    return type(parts[0])(*columns)


def _try(
    together: Callable[[Sequence[LongRun], Sequence[Unit], Starts], _Tables],
    runs: Sequence[LongRun],
    units: Sequence[Unit],
    group: list[int],
    starts: Starts,
    method: Method,
) -> _Tables | None:
    if method == "simulation":
        return None
    try:
        return together([runs[each] for each in group], [units[each] for each in group], starts)
    except UnsupportedError:
        if method == "analytic" and len(group) == 1:
            raise
        return None


def _groups(runs: Sequence[LongRun], places: list[int], starts: Starts) -> Iterator[list[int]]:
    """Units whose models are of one class, in groups that grow with the share that is done."""
    by_class = defaultdict(list)
    for place in places:
        by_class[type(runs[place].model)].append(place)
    most = max(_STARTS_AT_ONCE // starts.count, _FIRST_UNITS)
    for members in by_class.values():
        start = 0
        while start < len(members):
            size = min(max(start, _FIRST_UNITS), most)
            yield members[start : start + size]
            start += size
