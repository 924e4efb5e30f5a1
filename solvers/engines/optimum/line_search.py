"""The cheapest value of a single limit.

The rate C = cost/length has the slope (m − C)·length′/length, where m is the marginal cost. So scan
the model's grid points, narrow every bracket in which m rises through C, and compare the results
with the ends of the allowed range. All brackets, and the two ends of the near-optimal range, share
each call of the model.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.core.answers import Range
from solvers.core.cycle import CostRateEstimate
from solvers.core.policy import VARIABLES, Limit
from solvers.core.single_limit import SingleLimitCycle
from solvers.engines.optimum.samples import Samples
from solvers.errors import InfeasibleError
from solvers.numerics.arrays import Floats
from solvers.numerics.brackets import probes, root_share
from solvers.numerics.tolerances import GAP, NEAR_OPTIMAL, near_optimal_ceiling

# The bracket of a jump is `GAP` wide, and must count as closed.
_AGE_TOLERANCE = 2 * GAP
# The bracket of an end of the near-optimal range, within which the end is then interpolated.
_RANGE_TOLERANCE = 1e-4
# A minimum that lies less than this below the last rate is rounding.
_FLAT = 1e-13
# Only a safeguard: a round narrows a bracket at least eightfold, so ten reach `_AGE_TOLERANCE`.
_MOST_ROUNDS = 24
# Bounds the work where the rate has many minima of nearly one depth.
_MOST_BRACKETS = 6
# Past the model's grid, ages go on in this ratio: six decades at a time, and thirty in all.
_STEP = 1.5
_OUTWARDS = _STEP ** np.arange(1.0, 35)
_MOST_EXTENSIONS = 5

Bracket = tuple[float, float, float]
"""Two ages, and how far between them the wanted one is guessed to be."""


class LimitOptimum(NamedTuple):
    age: float
    priced: CostRateEstimate
    never: CostRateEstimate | None
    """Run to failure, if the model can price it."""
    at_bound: bool
    near_optimal: Range
    attained: bool
    """False if the rate was still falling where the search had to stop."""


def minimise(
    cycle: SingleLimitCycle, limit: Limit, low: float, high: float, max_risk: float | None
) -> LimitOptimum:
    """The best limit from low to high. Call it with floating-point warnings off."""
    whole = VARIABLES[limit].whole
    samples = Samples(cycle, limit, _scan_ages(cycle, limit, low, high), slopes=not whole)
    never = samples.estimate(-1) if cycle.horizon == math.inf else None
    if never and high < math.inf:
        samples.drop_from(-1)
    open_below = low == 0 and not (whole or cycle.starts_at_zero)
    held = max_risk is not None and _drop_risky(samples, max_risk, open_below=open_below)
    if not whole:
        _extend(samples, open_below=open_below)
    index = _cheapest_count(samples) if whole else _cheapest_age(samples)

    age, last = samples.age.item(index), samples.age.size - 1
    estimate = never if never and age == math.inf else samples.estimate(index)
    if not math.isfinite(estimate.rate):
        raise _unbounded(estimate.rate, limit, constrained=held or low > 0 or high < math.inf)
    if age < math.inf and not whole:
        estimate = _with_gap_error(samples, index, estimate)
    at_bound = (index == last and age < math.inf) or (index == 0 and low > whole)
    # Towards 0 the rate may level off, so that rounding picks any of the first samples.
    falls_towards_zero = (
        open_below and index < last and samples.rate[0] <= estimate.rate + estimate.error
    )
    falls_for_ever = index == last - 1 and samples.age[-1] == math.inf and samples.excess[index] < 0
    attained = not (falls_towards_zero or falls_for_ever)
    return LimitOptimum(age, estimate, never, at_bound, _near_optimal(samples, index), attained)


def _scan_ages(cycle: SingleLimitCycle, limit: Limit, low: float, high: float) -> Floats:
    """The allowed grid points and the bounds; then infinity, allowed or not, if it has a price."""
    grid_points, top = cycle.grid_points(), min(high, cycle.horizon)
    if low > top:
        message = f"The model ends at {limit} = {cycle.horizon:g}; allow a value up to that."
        raise InfeasibleError(message, ("bounds", limit))
    if (jumps := cycle.jumps()).size:
        grid_points = np.union1d(grid_points, np.outer(jumps[jumps > 0], [1 - GAP, 1]))
    if cycle.starts_at_zero:
        grid_points = np.concatenate([[0.0], grid_points[0] / _OUTWARDS[::-3], grid_points])
    if low > 0 or top < math.inf:
        if not VARIABLES[limit].whole:
            ends = [end for end in (low, top) if 0 < end < math.inf]
            bridges = [_bridge(end, grid_points[grid_points > 0]) for end in ends]
            grid_points = np.unique(np.concatenate([grid_points, ends, *bridges]))
        grid_points = grid_points[(grid_points >= low) & (grid_points <= top)]
        if not grid_points.size:
            raise InfeasibleError("No whole number lies within these bounds.", ("bounds", limit))
    return np.concatenate([grid_points, [np.inf]]) if cycle.horizon == math.inf else grid_points


def _bridge(end: float, grid_points: Floats) -> Floats:
    """Ages between the grid points and a bound that lies outside them."""
    nearest = min(max(end, grid_points[0]), grid_points[-1])
    steps = abs(math.log(end) - math.log(nearest)) / math.log(_STEP)
    return np.geomspace(nearest, end, min(int(steps), 200) + 2)[1:-1] if steps else grid_points[:0]


def _drop_risky(samples: Samples, max_risk: float, *, open_below: bool) -> bool:
    """Drop the ages that fail too often, and say whether there were any."""
    # Just inside the limit, so that a caller's own comparison holds.
    allowed = max_risk * (1 - 1e-12) if max_risk < 1 else math.inf
    # A risk of 0 ends at a grid point; a search would only find where numbers underflow.
    searching = max_risk > 0 and not VARIABLES[samples.limit].whole
    for _ in range(_MOST_ROUNDS):
        (over,) = (samples.failure > allowed).nonzero()
        if not over.size:
            return False
        first = int(over[0])
        if not searching or (first == 0 and not (open_below and samples.age[0] > 1e-250)):
            break
        if first == 0:
            samples.add(min(samples.age[0], 1e300) / _OUTWARDS)
        elif samples.age[first] == math.inf:
            if samples.age[first - 1] > 1e250:
                break
            samples.add(samples.age[first - 1] * _OUTWARDS)
        elif _is_narrow(samples, first - 1, _AGE_TOLERANCE):
            break
        else:
            _probe(samples, [_bracket(samples, first - 1, samples.failure, allowed)])
    if first == 0:
        message = (
            "No allowed policy fails this rarely; the lowest failure probability is "
            f"{samples.failure[0]:.3g}. Raise the limit, or widen the bounds."
        )
        raise InfeasibleError(message, ("max_failure_probability",))
    samples.drop_from(first)
    return True


def _extend(samples: Samples, *, open_below: bool) -> None:
    """Go on past the grid points while something of interest may lie there."""
    for _ in range(_MOST_EXTENSIONS):
        age, rate, excess = samples.age, samples.rate, samples.excess
        least = float(rate.min())
        ceiling = near_optimal_ceiling(least)
        further = []
        if open_below and age[0] < math.inf and (excess[0] > 0 or rate[0] <= ceiling):
            further.append(age[0] / _OUTWARDS)
        if age.size > 1 and age[-1] == math.inf:
            last, never = rate[-2:].tolist()
            settled = abs(last - never) <= 1e-9 * abs(last) or never == least == 0
            if not settled and (excess[-2] < 0 or (last <= ceiling) != (never <= ceiling)):
                further.append(age[-2] * _OUTWARDS)
        if not further:
            return
        ages = np.concatenate(further)
        ages = ages[(ages > 1e-300) & (ages < 1e300)]
        if not ages.size:
            return
        samples.add(ages)


def _cheapest_count(samples: Samples) -> int:
    """The index of the first count that is as cheap as any, within the error."""
    index = int(samples.rate.argmin())
    return int((samples.rate <= samples.rate[index] + samples.error(index)).argmax())


def _cheapest_age(samples: Samples) -> int:
    """Narrow the brackets of the minima, and give the index of the best age.

    Of ages that tie within the error, the last allowed (perhaps "never") wins, and then 0.
    """
    for rounds_left in range(_MOST_ROUNDS, -1, -1):
        index = int(samples.rate.argmin())
        minima = _minimum_brackets(samples, samples.rate.item(index))
        brackets = [
            _bracket(samples, start, samples.excess, 0.0)
            for start in minima
            if not _is_narrow(samples, start, _AGE_TOLERANCE)
        ]
        brackets += _range_brackets(samples, index)
        if not brackets or not rounds_left:
            break
        _probe(samples, brackets)

    rate, cheapest = samples.rate, index
    tied = rate.item(index) + samples.error(index)
    if rate[-1] <= tied + samples.error(-1):
        index = rate.size - 1
    elif samples.age[0] == 0 and rate[0] <= tied:
        index = 0
    elif minima:
        # Where the rate is flat its lowest sample is rounding noise; the sign change is true.
        end = min((end for start in minima for end in (start, start + 1)), key=rate.item)
        index = end if rate[end] <= tied else index
    if rate[index] > rate[cheapest] + _RANGE_TOLERANCE * NEAR_OPTIMAL * abs(rate[cheapest]):
        return _with_range(samples, index)
    return index


def _with_range(samples: Samples, index: int) -> int:
    """Find the near-optimal range anew for a dearer choice, and return its new index."""
    age = samples.age[index]
    for _ in range(_MOST_ROUNDS):
        if not (brackets := _range_brackets(samples, index)):
            break
        _probe(samples, brackets)
        index = int(samples.age.searchsorted(age))
    return index


def _minimum_brackets(samples: Samples, least: float) -> list[int]:
    """The samples just before each local minimum that may be the global one, best first."""
    excess, rate, length = samples.excess, samples.rate, samples.length
    (starts,) = ((excess[:-1] < 0) & (excess[1:] >= 0)).nonzero()
    top = rate.item(-1)
    worthwhile = min(least + 1e-9 * abs(least), top - _FLAT * abs(top) if top < math.inf else top)
    floors = []
    for start in starts.tolist():
        # Twice the fall that the marginal cost at the start would bring if it never rose.
        fall = 2 * excess[start] * (1 - length[start] / length[start + 1])
        floor = min(rate[start + 1], rate[start] + fall)
        if floor < worthwhile:
            floors.append((floor, start))
    return [start for _, start in sorted(floors)[:_MOST_BRACKETS]]


def _range_edges(samples: Samples, index: int) -> tuple[float, int, int]:
    """The near-optimal ceiling, and the first and last sample of the unbroken run below it."""
    ceiling = near_optimal_ceiling(samples.rate.item(index))
    (beyond,) = (samples.rate > ceiling).nonzero()
    place = int(beyond.searchsorted(index))
    first = beyond.item(place - 1) + 1 if place else 0
    return ceiling, first, (beyond.item(place) if place < beyond.size else samples.age.size) - 1


def _range_brackets(samples: Samples, index: int) -> list[Bracket]:
    ceiling, first, last = _range_edges(samples, index)
    return [
        _bracket(samples, start, samples.rate, ceiling)
        for start in (first - 1, last)
        if 0 <= start < samples.age.size - 1
        and 0 < samples.age[start] < samples.age[start + 1] < math.inf
        and not _is_narrow(samples, start, _RANGE_TOLERANCE)
    ]


def _near_optimal(samples: Samples, index: int) -> Range:
    """The unbroken near-optimal range around a sample, with its ends interpolated."""
    ceiling, first, last = _range_edges(samples, index)
    ends = []
    for inside, outside in ((first, first - 1), (last, last + 1)):
        age = samples.age.item(inside)
        if not VARIABLES[samples.limit].whole and 0 <= outside < samples.age.size:
            step = samples.age.item(outside) - age
            # Across a jump, or towards "never", there is nothing to interpolate.
            if _AGE_TOLERANCE * age < abs(step) < math.inf:
                rates = [samples.rate.item(inside) - ceiling, samples.rate.item(outside) - ceiling]
                age += step * root_share([0, 1], rates)
        ends.append(age if age < math.inf else None)
    return Range(min=ends[0], max=ends[1])


def _with_gap_error(samples: Samples, index: int, estimate: CostRateEstimate) -> CostRateEstimate:
    """Add what the rate could still fall within the tolerance on age, as it does before a jump."""
    excess = abs(samples.excess.item(index))
    slack = _AGE_TOLERANCE * min(excess, abs(estimate.rate)) if excess > 0 else 0.0
    return replace(estimate, error=estimate.error + slack)


def _is_narrow(samples: Samples, start: int, tolerance: float) -> bool:
    return samples.age.item(start) >= (1 - tolerance) * samples.age.item(start + 1)


def _bracket(samples: Samples, start: int, values: Floats, level: float) -> Bracket:
    """The bracket after a sample, with a guess at where the values cross the level."""
    ages = samples.age[start : start + 3].tolist()
    heights = [value - level for value in values[start : start + 3].tolist()]
    return ages[0], ages[1], root_share(ages, heights)


def _probe(samples: Samples, brackets: list[Bracket]) -> None:
    table = np.array(brackets)
    samples.add(probes(table[:, 0], table[:, 1], table[:, 2]).ravel())


def _unbounded(rate: float, limit: Limit, *, constrained: bool) -> InfeasibleError:
    if rate < 0:
        message = f"The profit rate grows without end as {limit} does; give {limit} a max."
        return InfeasibleError(message, ("bounds",))
    message = "Every allowed policy has an unbounded cost rate."
    return InfeasibleError(message, ("bounds",) if constrained else ("model",))
