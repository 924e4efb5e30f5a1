"""A forecast from formulas: the fleet's current cycles, a new unit's cycle, and their renewals."""

from functools import partial

import numpy as np

from solvers.core.simulator import discounted_time
from solvers.engines.forecast.calendar import COST, PRESENT_COST, Calendar, Estimate, with_total
from solvers.engines.forecast.fleet import Fleet
from solvers.engines.forecast.profiles import Profile
from solvers.engines.forecast.renewal import renew
from solvers.engines.forecast.schedule import Instants, Schedule, knots_until, tabulate
from solvers.numerics.arrays import Floats
from solvers.progress import report

_TOLERANCE = 1e-7
_MOST_VALUES = 6_000_000
_VALUES_AT_ONCE = 200_000
_FEWEST_TIMES, _MOST_TIMES = 400, 30_000
_FEW_UNITS = 20


def analyse(profile: Profile, fleet: Fleet, calendar: Calendar) -> Estimate:
    ages = np.array([group.unit.age for group in fleet.groups], dtype=np.float64)
    sizes = np.array([group.size for group in fleet.groups], dtype=np.float64)
    current = _schedule(profile, ages, sizes, calendar)
    times, amounts = current.instants
    at_once = np.array([[fleet.overdue], [0], [fleet.overdue_cost]])
    current = current._replace(
        instants=Instants(np.append(0.0, times), np.hstack([at_once, amounts]))
    )
    values, errors = renew(current, _schedule(profile, np.zeros(1), np.ones(1), calendar), calendar)
    errors += profile.error_bound * values

    # Nothing takes time out of service, so every unit earns all the time.
    income, span = profile.income * fleet.size, np.full(calendar.periods, calendar.period)
    present = calendar.worth(calendar.edges[:-1]) * discounted_time(span, calendar.discount_rate)
    values[COST] -= income * with_total(span)
    values[PRESENT_COST] -= income * with_total(present)
    return Estimate(values, errors)


def _schedule(profile: Profile, ages: Floats, sizes: Floats, calendar: Calendar) -> Schedule:
    def cumulative(rough: bool, times: Floats) -> Floats:
        total, batch = np.zeros((3, times.size)), _VALUES_AT_ONCE // times.size + 1
        for start in range(0, ages.size, batch):
            report()
            some = slice(start, start + batch)
            later = np.minimum(ages[some, None] + times, profile.end)
            total += sizes[some] @ profile.between(ages[some], later, rough)
        return total

    most = min(max(_MOST_VALUES // max(ages.size, 1), _FEWEST_TIMES), _MOST_TIMES)
    wanted = [calendar.edges[:: 3 * calendar.periods // most + 1]]
    if ages.size <= _FEW_UNITS:
        wanted.append((np.append(profile.grid_points, profile.end) - ages[:, None]).ravel())
    end = min(profile.end - (ages.min() if ages.size else 0), calendar.horizon)
    knots = knots_until(end, *wanted)
    fine, coarse = tabulate(partial(cumulative, False), knots, _TOLERANCE, most)
    if profile.has_rough():
        _, coarse = tabulate(partial(cumulative, True), knots, _TOLERANCE, most)
    return Schedule(profile.instants(ages, sizes), fine, coarse)
