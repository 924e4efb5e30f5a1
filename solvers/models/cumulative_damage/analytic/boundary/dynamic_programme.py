"""The best level for each cell of a grid, among those that never rise with age."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from solvers.models.cumulative_damage.analytic.boundary.grid import BoundaryGrid
from solvers.models.cumulative_damage.analytic.pricing import Pricing
from solvers.numerics.arrays import Floats, Ints
from solvers.progress import report

# Both iterations end in a few steps, since paths are finite in number; this only guards rounding.
_MOST_STEPS = 60
# A step that gains less than this share of a cycle's cost is the last: a tenth of a grid's error.
_LEAST_GAIN = 1e-6
# A duality gap below this share of the cost is left: a tenth of the accuracy of the search.
_ALLOWED_GAP = 2e-5
# Two or three branchings close a gap that comes from the age. One that does not stays in the bound.
_MOST_BRANCHINGS = 8


class LevelPath(NamedTuple):
    """The solution on one grid."""

    indices: Ints
    """[cell]: the index of each cell's level."""
    rate: float
    """The least cost rate on the grid. Under a cap on risk it is the Lagrangian lower bound."""
    weights: Floats
    """[term]: what each of `CycleTerms` adds to the Lagrangian, as a share of a cycle's cost.
    The last is the multiplier of the cap, and 0 if the cap does not bind."""
    is_branch: bool
    """Whether the path is best under its weights only among those that end near its own end."""


class _Relaxation(NamedTuple):
    """The problem with a cap, solved for the paths whose count of cells above 0 is in `ends`."""

    bound: float
    """The least cost - rate * length, less a constant."""
    indices: Ints
    totals: Floats
    weights: Floats
    ends: range
    cut: int | None
    """Where to divide `ends`, if the path is not as good as the bound."""


def best_path(
    grid: BoundaryGrid, pricing: Pricing, known_rate: float, max_risk: float | None
) -> LevelPath:
    """Minimise cost / length by Dinkelbach's iteration, from the rate of some allowed policy.

    Each step minimises cost - rate * length, which is linear in the terms of the cycle, and takes
    the result's cost rate as the next rate.
    """
    rate, any_end = known_rate, range(grid.ages.size + 1)
    for _ in range(_MOST_STEPS):
        cap = math.inf if max_risk is None else max_risk
        found = _branch_and_bound(grid, pricing, _weights(pricing, rate), cap)
        cost, length = _cost_and_length(pricing, found.totals)
        # The grid may price the known policy a little higher, and so find no service worth having.
        earlier, rate = rate, cost / length if length > 0 else 2 * rate
        if abs(rate - earlier) <= _LEAST_GAIN * rate:
            break
    return LevelPath(found.indices, rate, found.weights / (cost or 1), found.ends != any_end)


def _cost_and_length(pricing: Pricing, totals: Floats) -> tuple[float, float]:
    """Every cycle ends, so the discounted chance of a planned end is 1 - δ service - failure."""
    service, failure, _ = totals.tolist()
    charges = pricing.present
    planned = max(1 - pricing.discount_rate * service - failure, 0)
    cost = charges.costs.at_damage * planned + charges.costs.failure * failure
    return cost, service + charges.planned_downtime * planned + charges.failure_downtime * failure


def _weights(pricing: Pricing, rate: float) -> Floats:
    """[term]: the derivatives of cost - rate * length."""
    charges = pricing.present
    planned = charges.costs.at_damage - rate * charges.planned_downtime
    failed = charges.costs.failure - rate * charges.failure_downtime
    return np.array([-rate - pricing.discount_rate * planned, failed - planned, 0])


def _totals(grid: BoundaryGrid, indices: Ints) -> Floats:
    return np.asarray(np.sum(grid.along(indices), axis=1))


def _cheapest(grid: BoundaryGrid, weights: Floats, ends: range) -> Ints:
    """Backward induction on V[i, k] = weights . terms[:, i, k] + min over m <= k of V[i + 1, m].

    The number of cells with a level above 0 must be in `ends`. Of equally good levels it takes the
    lowest.
    """
    report()
    values = np.tensordot(weights, grid.terms, 1)
    values[: ends[0], 0] = values[ends[-1] :, 1:] = np.inf
    for cell in range(len(values) - 2, -1, -1):
        values[cell] += np.minimum.accumulate(values[cell + 1])
    indices, highest = [], grid.levels.size - 1
    for row in values:
        highest = int(row[: highest + 1].argmin())
        indices.append(highest)
    return np.array(indices)


def _branch_and_bound(
    grid: BoundaryGrid, pricing: Pricing, weights: Floats, max_risk: float
) -> _Relaxation:
    """The cheapest path within the cap, by best-first branching on the age at which it reaches 0.

    If the rate of failure falls with age, as under a frailty, the relaxation replaces some units at
    once and keeps others long. No boundary does that, so the two cases are then solved apart.
    """
    relax = partial(_relax, grid, pricing, weights, max_risk)
    branches = [relax(range(grid.ages.size + 1))]
    for _ in range(_MOST_BRANCHINGS):
        best = branches[0]
        if best.cut is None:
            break
        parts = (range(best.ends[0], best.cut + 1), range(best.cut, best.ends[-1] + 1))
        branches = sorted([*branches[1:], *map(relax, parts)], key=lambda each: each.bound)
    return branches[0]


def _relax(
    grid: BoundaryGrid, pricing: Pricing, weights: Floats, max_risk: float, ends: range
) -> _Relaxation:
    """Lagrangian relaxation of the cap, by Handler and Zang's method.

    It keeps one path on each side of the cap, and sets the multiplier to the slope between them
    until no better path appears. The mixture of the two that meets the cap gives the bound.
    """
    risky = _cheapest(grid, weights, ends)
    safe = (np.arange(risky.size) < ends[0]).astype(np.int64)
    over, under = _totals(grid, risky), _totals(grid, safe)
    if over[2] <= max_risk:
        return _Relaxation(float(weights @ over), risky, over, weights, ends, None)
    if under[2] > max_risk:
        return _Relaxation(math.inf, safe, under, weights, ends, None)
    for _ in range(_MOST_STEPS):
        multiplier = weights @ (under - over) / (over[2] - under[2])
        penalised = np.append(weights[:2], max(multiplier, 0))
        path = _cheapest(grid, penalised, ends)
        totals = _totals(grid, path)
        cost, _ = _cost_and_length(pricing, under)
        if penalised @ (under - totals) <= _LEAST_GAIN * cost:
            break
        if totals[2] > max_risk:
            risky, over = path, totals
        else:
            safe, under = path, totals
    mixed = under + (over - under) * (max_risk - under[2]) / (over[2] - under[2])
    spliced, cut = _splice(grid, risky, safe, max_risk), None
    first, last = sorted(int(np.count_nonzero(each)) for each in (safe, risky))
    duality_gap = penalised @ (_totals(grid, spliced) - mixed)
    if last - first > 1 and duality_gap > _ALLOWED_GAP * cost:
        cut = min(max(int(np.count_nonzero(spliced)), first + 1), last - 1)
    return _Relaxation(float(weights @ mixed), spliced, mixed, penalised, ends, cut)


def _splice(grid: BoundaryGrid, risky: Ints, safe: Ints, max_risk: float) -> Ints:
    """Follow the risky path for as long as the cap allows, and then the safe one.

    The two can be far apart. Under Poisson shocks and a constant strength every age is alike, so
    the multiplier that makes a level worth keeping at one age does so at all.
    """
    risky = np.maximum(risky, safe)
    safe_risks = grid.along(safe).risk
    risks = safe_risks.sum() + np.cumsum(grid.along(risky).risk - safe_risks)
    return np.where(np.maximum.accumulate(risks) <= max_risk, risky, safe)
