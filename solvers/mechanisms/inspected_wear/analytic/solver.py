"""Cost rates of wear with independent increments: inspected, or watched by a sensor."""

import math

import numpy as np

from solvers.core.answers import Cycle, Endings
from solvers.core.cycle import CostRateEstimate, Grid, shape_of
from solvers.core.model import ReplacementModel
from solvers.core.periodic import SMALLER_POINTS, RatesAndRisks, interval_grid
from solvers.core.policy import Ending, Limit, Policy
from solvers.engines.optimum.grid_start import with_smaller
from solvers.errors import UnsupportedError
from solvers.laws.discounting import discounted_mean
from solvers.laws.strength import BaseStrength
from solvers.mechanisms.inspected_wear.analytic.cycles import (
    MOST_INTERVALS,
    NEVER,
    CycleTables,
    WearCycles,
)
from solvers.mechanisms.inspected_wear.analytic.mesh import WearMesh
from solvers.mechanisms.inspected_wear.analytic.passage import TailTable
from solvers.mechanisms.inspected_wear.analytic.processes import IndependentIncrements
from solvers.mechanisms.inspected_wear.terms import InspectionTerms
from solvers.numerics.arrays import Floats
from solvers.numerics.grid_refinement import Axis
from solvers.numerics.memo import remember
from solvers.numerics.tolerances import CONVOLUTION_NOISE, GAP, PROMISED_ACCURACY

# A price is refined until its error is a fifth of what an answer promises.
_GOAL = PROMISED_ACCURACY / 5
# Each level is about four times the work of the one before.
_FINEST = 3
# Two meshes can agree more closely than this by luck.
_LEAST_ERROR = 1e-7
# A cycle that is longer than this holds a unit that is never found.
_UNBOUNDED = NEVER * 1e-20
# With more values than this, wear that moves in steps is searched as if it did not.
_MOST_STEPS_SEARCHED = 60
# The grid of T holds the quantiles of the life at these normal scores.
_LIFE_SCORES = np.array([-6, -5, -4, -3.3, -2.7, -2.1, -1.5, -1, -0.5, 0.5, 1.2, 2, 3, 4.5])


class InspectedWearSolver:
    """The `PeriodicCycle` of any wear with independent increments."""

    def __init__(
        self,
        model: ReplacementModel,
        process: IndependentIncrements,
        strength: BaseStrength,
        terms: InspectionTerms,
    ) -> None:
        self._model, self._terms, self._discount_rate = model, terms, model.discounting()
        self.mesh = WearMesh(process, strength, self._discount_rate)
        self._rates = tuple(dict.fromkeys([self._discount_rate, 0.0]))

    @property
    def shortest_interval(self) -> float:
        return 20 * self.mesh.last_age / MOST_INTERVALS

    @property
    def has_downtime(self) -> bool:
        return any(self._stops(0.0))

    def grid_points(self, limit: Limit) -> Floats:
        mesh = self.mesh
        early, middle, late, last = mesh.life_quantiles(np.array([-1.0, 0, 1, 4])).tolist()
        if limit == "I":
            return interval_grid(middle, (late - early) / 2, last)
        if limit == "T":
            ages = np.append(middle * np.geomspace(0.01, 1, 14), mesh.life_quantiles(_LIFE_SCORES))
            jumps = self.ages_before_jumps()
            return np.union1d(_apart(ages[ages > 0]), jumps[jumps < last])
        if (steps := self._steps()).size:
            return np.union1d(steps, [mesh.top])
        count = int(np.clip(1.5 * math.sqrt(mesh.top / mesh.finest), 12, 48))
        near_top = mesh.top - mesh.dispersion * np.array([0.03, 0.3, 1, 2, 4, 8, 16])
        near_top = near_top[near_top > mesh.top * (1 - 1 / count)]
        even = np.append([1e-6, 0.003, 0.3 / count], np.arange(1, count + 1) / count)
        return _apart(np.append(mesh.top * even, near_top))

    def ages_before_jumps(self) -> Floats:
        """Just before strength comes down to each value that wear can take, if those are few."""
        ages = np.empty(0) if self.mesh.is_flat else self.mesh.strength.age_at(self._steps())
        return ages[(ages > 0) & (ages < math.inf)] * (1 - GAP)

    def table(
        self, intervals: Floats, ages: Floats, levels: Floats, refinement_level: int
    ) -> RatesAndRisks:
        tables = self._tables(levels, refinement_level)
        cycles = tables.inspected(intervals, ages, self._terms.is_hidden, self._rates)
        return RatesAndRisks(self._cost_rates(cycles[0]), cycles[-1].failure)

    def monitored(self, ages: Floats, levels: Floats, refinement_level: int) -> RatesAndRisks:
        """Tables [age, level] with no inspections."""
        cycles = self._uninspected(ages, levels, refinement_level)
        return RatesAndRisks(self._cost_rates(cycles[0])[0], cycles[-1].failure[0])

    def price(self, policy: Policy) -> CostRateEstimate:
        """Refine until two levels agree; each halves every panel."""
        age, level, interval = (np.array([policy.limit(name)]) for name in ("T", "Z", "I"))

        def cycles_at(refinement_level: int) -> list[WearCycles]:
            if policy.I is None:
                return self._uninspected(age, level, refinement_level)
            tables = self._tables(level, refinement_level)
            return tables.inspected(interval, age[None], self._terms.is_hidden, self._rates)

        rate, change = self._cost_rates(cycles_at(0)[0]).item(), 0.0
        for refinement_level in range(1, _FINEST + 1):
            cycles, coarser, earlier_change = cycles_at(refinement_level), rate, change
            rate = self._cost_rates(cycles[0]).item()
            change = abs(rate - coarser)
            # Convergence may be slow and uneven, and one small change may be luck.
            error = max(2 * change, earlier_change / 8)
            if error <= _GOAL * rate:
                break
        dearest = self._model.replacement_cost(Ending.failure)
        noise = CONVOLUTION_NOISE * dearest / self._cost_and_length(cycles[0])[1].item()
        error += _LEAST_ERROR * rate + noise
        return self._estimate(rate, error, refinement_level, cycles[-1])

    def _steps(self) -> Floats:
        """The values that wear can take, if they are few."""
        atoms = self.mesh.process.atoms()
        return np.empty(0) if atoms is None or atoms.size > _MOST_STEPS_SEARCHED else atoms[1:]

    @remember()
    def _tails(self, refinement_level: int) -> TailTable:
        return TailTable(self.mesh, refinement_level)

    def _tables(self, levels: Floats, refinement_level: int) -> CycleTables:
        tails = self._tails(max(refinement_level, 0))
        return CycleTables(self.mesh, tails, levels, refinement_level)

    def _uninspected(self, ages: Floats, levels: Floats, refinement_level: int) -> list[WearCycles]:
        """A sensor for Z also sees a failure; with no Z, a hidden failure waits for T."""
        cycles = self._tables(levels, refinement_level).monitored(ages, self._rates)
        if self._terms.is_hidden and levels[-1] == math.inf:
            tables = self._tables(levels[-1:], refinement_level)
            unseen = tables.inspected(levels[-1:], ages[None], True, self._rates)
            for watched, blind in zip(cycles, unseen, strict=True):
                for table, column in zip(watched, blind, strict=True):
                    table[..., -1:] = column
        return cycles

    @remember()
    def _stops(self, discount_rate: float) -> tuple[float, float]:
        """The mean downtime of a preventive replacement and of a failure, valued at its start."""
        if (downtime := self._terms.downtime) is None:
            return 0.0, 0.0
        planned, forced = (discounted_mean(downtime.law(f), discount_rate) for f in (False, True))
        return planned, forced

    def _cost_and_length(
        self, cycles: WearCycles, discount_rate: float | None = None
    ) -> tuple[Floats, Floats]:
        terms, price = self._terms, self._model.replacement_cost
        planned, forced = self._stops(
            self._discount_rate if discount_rate is None else discount_rate
        )
        cost = price(Ending.T) * cycles.at_age + price(Ending.Z) * cycles.at_damage
        cost += price(Ending.failure) * cycles.failure + terms.inspection * cycles.inspections
        cost += terms.failed_per_time * cycles.failed
        length = cycles.working + cycles.failed
        if terms.downtime is None:
            return cost, length
        stopped = planned * (cycles.at_age + cycles.at_damage) + forced * cycles.failure
        return cost + terms.downtime.cost_per_time * stopped, length + stopped

    def _cost_rates(self, cycles: WearCycles) -> Floats:
        cost, length = self._cost_and_length(cycles)
        rates = np.where(length > 0, cost / length, np.inf)
        return np.where(length < _UNBOUNDED, rates, self._terms.failed_per_time)

    def _estimate(
        self, rate: float, error: float, refinement_level: int, nominal: WearCycles
    ) -> CostRateEstimate:
        cost, length = (each.item() for each in self._cost_and_length(nominal, 0.0))
        shares = (nominal.at_age, nominal.at_damage, nominal.failure)
        at_age, at_damage, failure = (min(max(each.item(), 0.0), 1.0) for each in shares)
        is_bounded, working = length < _UNBOUNDED, nominal.working.item()
        cycle = Cycle(
            mean_length=length if is_bounded else None,
            mean_cost=cost if is_bounded else None,
            probabilities=Endings(T=at_age, Z=at_damage, failure=failure),
        )
        availability = None
        if self._terms.is_hidden or self.has_downtime:
            availability = min(working / length, 1.0) if is_bounded else 0.0
        return CostRateEstimate(rate, error, cycle, refinement_level, availability, working)


class MonitoredWearSolver:
    """The `RenewalReward` of the same wear, for T and Z with no inspections.

    Any other limit among `limits` must be "never".
    """

    def __init__(self, solver: InspectedWearSolver, limits: tuple[Limit, ...]) -> None:
        self._solver, self.limits = solver, limits

    def axis(self, limit: Limit) -> Axis:
        self._refuse(limit)
        mesh, points = self._solver.mesh, self._solver.grid_points(limit)
        if limit == "T" and self._solver.has_downtime:
            points = with_smaller(points, SMALLER_POINTS)
        if mesh.is_flat or limit == "Z":
            return Axis(points)
        jumps = self._solver.ages_before_jumps()
        near = (lambda _: jumps) if jumps.size else None
        return Axis(points, kink=mesh.strength.age_at, discontinuities=near)

    def rates(self, grid: Grid, refinement_level: int) -> Floats:
        return self._table(grid, refinement_level).rates

    def risks(self, grid: Grid, refinement_level: int) -> Floats:
        return self._table(grid, refinement_level).risks

    @np.errstate(all="ignore")
    def price(self, policy: Policy) -> CostRateEstimate:
        self._refuse(*policy.limits_set())
        return self._solver.price(policy)

    @np.errstate(all="ignore")
    def _table(self, grid: Grid, refinement_level: int) -> RatesAndRisks:
        self._refuse(*(limit for limit, values in grid.items() if values[0] < math.inf))
        table = self._solver.monitored(grid["T"], grid["Z"], refinement_level)
        return RatesAndRisks(*(each.reshape(shape_of(grid)) for each in table))

    def _refuse(self, *limits: Limit) -> None:
        for limit in set(limits) - {"T", "Z"}:
            message = (
                f"The analytic method has no limit {limit} where failures are hidden; "
                "use auto or simulation."
            )
            raise UnsupportedError(message, ("method",))


def _apart(points: Floats) -> Floats:
    """Sorted, without those that all but coincide."""
    points = np.unique(points)
    return np.asarray(points[np.append(np.diff(points) > 1e-3 * points[1:], True)])
