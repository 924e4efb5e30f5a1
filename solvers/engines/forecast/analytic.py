"""A forecast from formulas: the fleet's current cycles, a new unit's cycle, and their renewals."""

from functools import partial

import numpy as np

from solvers.core.model import ReplacementModel
from solvers.core.policy import Policy, Timing
from solvers.core.remaining import PointMasses, RemainingCycle
from solvers.engines.forecast.calendar import (
    COST,
    PRESENT_COST,
    Calendar,
    PeriodEstimates,
    with_total,
)
from solvers.engines.forecast.fleet import Fleet
from solvers.engines.forecast.renewal import CycleAmounts, renew
from solvers.engines.forecast.tabulation import knots_until, tabulate
from solvers.laws.discounting import discounted_time
from solvers.numerics.arrays import Floats
from solvers.numerics.tolerances import GAP
from solvers.progress import report

# Relative to a whole cycle's amounts, of which one short period may hold only a hundredth.
_TOLERANCE = 1e-7
# Cohorts times times: in all, which is about a second's work, and at once, which bounds the memory.
_MOST_VALUES, _VALUES_AT_ONCE = 6_000_000, 200_000
_FEWEST_TIMES, _MOST_TIMES = 400, 30_000
# With more cohorts than this, no one's own knots show in the sum.
_FEW_COHORTS = 20


def analyse(
    model: ReplacementModel, policy: Policy, timing: Timing, fleet: Fleet, calendar: Calendar
) -> PeriodEstimates:
    units = [cohort.unit for cohort in fleet.cohorts]
    cycle = model.remaining_cycle(
        policy, timing, units, (fleet.oldest + calendar.horizon) * (1 + GAP)
    )
    ages = np.array([unit.age for unit in units], dtype=np.float64)
    sizes = np.array([cohort.size for cohort in fleet.cohorts], dtype=np.float64)
    current = _amounts(cycle, ages, sizes, calendar)
    times, amounts = current.point_masses
    at_once = np.array([[fleet.overdue], [0], [fleet.overdue_cost]])
    current = current._replace(
        point_masses=PointMasses(np.append(0.0, times), np.hstack([at_once, amounts]))
    )
    new = _amounts(cycle, np.zeros(1), np.ones(1), calendar)
    values, errors = renew(current, new, calendar, cycle.failures_end_cycle)
    errors += cycle.error_bound * values

    # Nothing takes time out of service, so every unit earns all the time.
    reward, span = cycle.reward_rate * fleet.size, np.full(calendar.periods, calendar.period)
    present = discounted_time(span, calendar.discount_rate)
    values[COST] -= reward * with_total(span)
    values[PRESENT_COST] -= reward * with_total(
        calendar.discount_factor(calendar.edges[:-1]) * present
    )
    # A policy with inspections is always simulated.
    none = np.zeros((1, calendar.periods + 1))
    return PeriodEstimates(np.vstack([values, none]), np.vstack([errors, none]))


def _amounts(
    cycle: RemainingCycle, ages: Floats, sizes: Floats, calendar: Calendar
) -> CycleAmounts:
    """The sum over cohorts of what the rest of each one's cycle brings."""

    def cumulative(coarse: bool, times: Floats) -> Floats:
        total, batch = np.zeros((3, times.size)), _VALUES_AT_ONCE // times.size + 1
        for start in range(0, ages.size, batch):
            report()
            some = slice(start, start + batch)
            later = np.minimum(ages[some, None] + times, cycle.last_age)
            total += sizes[some] @ cycle.continuous(ages[some], later, coarse)
        return total

    most = min(max(_MOST_VALUES // max(ages.size, 1), _FEWEST_TIMES), _MOST_TIMES)
    wanted = [calendar.edges[:: 3 * calendar.periods // most + 1]]
    if ages.size <= _FEW_COHORTS:
        wanted.append((np.append(cycle.knots, cycle.last_age) - ages[:, None]).ravel())
    end = min(cycle.last_age - (ages.min() if ages.size else 0), calendar.horizon)
    knots = knots_until(end, *wanted)
    fine, coarse = tabulate(partial(cumulative, False), knots, _TOLERANCE, most)
    if cycle.has_coarse:
        _, coarse = tabulate(partial(cumulative, True), knots, _TOLERANCE, most)
    return CycleAmounts(cycle.point_masses(ages, sizes), fine, coarse)
