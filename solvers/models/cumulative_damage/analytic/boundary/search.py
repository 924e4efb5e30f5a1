"""The best boundary, starting from one that is known to be allowed."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from solvers.core.cycle import SCAN_LEVEL, CostRateEstimate
from solvers.core.policy import Boundary
from solvers.engines.optimum.risk_cap import RISK_ROUNDING
from solvers.errors import UnsupportedError
from solvers.models.cumulative_damage.analytic.boundary.dynamic_programme import (
    LevelPath,
    best_path,
)
from solvers.models.cumulative_damage.analytic.boundary.grid import BoundaryGrid
from solvers.models.cumulative_damage.analytic.boundary.polyline import PolylineFit
from solvers.models.cumulative_damage.analytic.boundary.pricer import BoundaryPricer
from solvers.numerics.arrays import Floats
from solvers.numerics.tolerances import PROMISED_ACCURACY

# A table that may cost this much more than the best curve comes with a warning. It is twice what a
# cost rate is promised, since both the table and the curve are priced.
_ACCURACY = 2 * PROMISED_ACCURACY
# A table must save this share of the rate to displace a simpler one. Prices are refined this far.
_LEAST_SAVING = 2e-5
# One for each round; see `LineLosses`. The first is nearly always enough, and gives the fewest
# knots. By the last, a table follows the path as closely as its knots allow.
_STRAYING_CHARGES = (0.01, 0.2, 3)
# A table whose risk is within this share below the cap has met it. The rate is less sensitive.
_RISK_TOLERANCE = 1e-4
# The first change of scale in search of the cap; a fitted table is about this close.
_FIRST_RESCALING = 0.003
# A change of scale this large that has left the risk as it was is not going to meet the cap.
_FARTHEST_FLAT = 0.05
# The secant method needs three or four prices. The rest are for a risk that jumps.
_MOST_RESCALINGS = 10


class PricedBoundary(NamedTuple):
    boundary: Boundary | None
    """None is running to failure."""
    estimate: CostRateEstimate

    @property
    def risk(self) -> float:
        return self.estimate.cycle.probabilities.failure


class BoundaryOptimum(NamedTuple):
    best: PricedBoundary
    is_held_by_risk: bool
    shortfall: float | None
    """The share of its rate by which the best curve may be cheaper: 0 if that is within the
    accuracy, below 0 if the grid is what falls short, and None if it is not known."""


def search_boundary(
    pricer: BoundaryPricer,
    start: PricedBoundary,
    ages: Floats,
    levels: Floats,
    max_risk: float | None,
) -> BoundaryOptimum:
    """Improve on `start`, which must be within the cap. `ages` and `levels` seed the grid.

    Each round refines the grid about its best path and fits a table to the new path. It ends when
    the table's own price agrees with the grid's optimum, which checks the grid and the fit at once.
    """
    pricing, best = pricer.pricing, start
    cap = None if max_risk is None else max_risk + RISK_ROUNDING
    is_held, shortfall = False, None
    try:
        mesh = pricer.meshes.base(timed=True)
        grid = BoundaryGrid.first(pricing.process, pricing.discount_rate, mesh, ages, levels)
        path = best_path(grid, pricing, start.estimate.rate, cap)
        refinement, worth_fitting = SCAN_LEVEL, _LEAST_SAVING
        for straying_charge in _STRAYING_CHARGES:
            grid = grid.refined(path.indices, abs(path.weights[1:].sum()), refinement)
            path = best_path(grid, pricing, path.rate, cap)
            is_held = bool(path.weights[2] > 0) or path.is_branch
            if abs(best.estimate.rate - path.rate) > worth_fitting * path.rate:
                fitted = PolylineFit(grid, path, straying_charge).boundary()
                best = _best_of(best, _allowed_tables(pricer, fitted, cap, is_held=is_held), path)
            shortfall = 1 - path.rate / best.estimate.rate
            if abs(shortfall) <= _ACCURACY + best.estimate.error / best.estimate.rate:
                return BoundaryOptimum(best, is_held, 0.0)
            # If the price needed finer laws than its first two levels, the grid may need them too.
            if best.estimate.refinement_level > 1:
                refinement = max(refinement + 1, 1)
            worth_fitting = _ACCURACY
    except UnsupportedError:
        pass  # The limit on work was reached. What has been found stands, with its shortfall.
    return BoundaryOptimum(best, is_held, shortfall)


def _best_of(
    best: PricedBoundary, trials: Iterator[PricedBoundary], path: LevelPath
) -> PricedBoundary:
    """The cheapest, without pricing more trials once one is as good as the path."""
    for trial in trials:
        if trial.estimate.rate < best.estimate.rate * (1 - _LEAST_SAVING):
            best = trial
            if trial.estimate.rate < path.rate * (1 + _ACCURACY / 2):
                break
    return best


def _allowed_tables(
    pricer: BoundaryPricer, table: Boundary, cap: float | None, *, is_held: bool
) -> Iterator[PricedBoundary]:
    """The table or, if the cap binds, its versions that meet the cap in ages and in levels.

    At a smooth optimum either change costs the same, but a table may lie against a shock at a set
    age, an atom of damage or the strength, and then only one is cheap.
    """
    priced = PricedBoundary(table, pricer.price(table))
    if cap is None or priced.risk <= cap:
        yield priced
        if cap is None or not is_held:
            return
    for field in ("ages", "levels")[len(table.ages) == 1 :]:

        def rescaled(log_factor: float, field: str = field) -> PricedBoundary:
            values = np.multiply(getattr(table, field), math.exp(log_factor))
            trial = table.model_copy(update={field: tuple(values.tolist())})
            return PricedBoundary(trial, pricer.price(trial))

        yield from _meet_cap(rescaled, priced, cap)


def _meet_cap(
    rescaled: Callable[[float], PricedBoundary], first: PricedBoundary, cap: float
) -> Iterator[PricedBoundary]:
    """The cheapest allowed table met while solving log(risk / cap) = 0 for the log of a scale.

    It is the secant method, with bisection whenever that would leave a known bracket.
    """

    def excess(priced: PricedBoundary) -> float:
        return math.log(max(priced.risk, RISK_ROUNDING / 2) / cap) + _RISK_TOLERANCE / 2

    safe, risky = -math.inf, math.inf
    place, value, allowed = 0.0, excess(first), []
    step = -math.copysign(_FIRST_RESCALING, value)
    for _ in range(_MOST_RESCALINGS):
        if abs(value) <= _RISK_TOLERANCE / 2:
            break
        safe, risky = (safe, place) if value > 0 else (place, risky)
        target = place + step if safe < place + step < risky else (safe + risky) / 2
        trial = rescaled(target)
        if trial.risk <= cap:
            allowed.append(trial)
        slope = (excess(trial) - value) / (target - place)
        place, value = target, excess(trial)
        if slope == 0 and abs(place) > _FARTHEST_FLAT and math.isinf(risky - safe):
            break
        # Where risk is flat the secant would leap, so a step grows fourfold at most.
        longest = min(4 * max(abs(step), _FIRST_RESCALING), 1)
        step = -math.copysign(min(abs(value) / slope, longest) if slope > 0 else longest, value)
    if allowed:
        yield min(allowed, key=lambda each: each.estimate.rate)
