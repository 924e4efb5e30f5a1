"""The renewal-reward cycle of a minimally repaired unit: operation, repairs, then replacement."""

import math
from typing import NamedTuple

import numpy as np

from solvers.core.answers import Details, Notice
from solvers.core.single_limit import Cycles, SingleLimitCycle
from solvers.laws.discounting import discounted_time
from solvers.models.minimal_repair.analytic.exposure import Exposure
from solvers.models.minimal_repair.analytic.process import RepairProcess, times
from solvers.models.minimal_repair.analytic.theorem import theorem_facts
from solvers.models.minimal_repair.costs import RepairCosts
from solvers.numerics.arrays import Floats
from solvers.numerics.tolerances import FORMULA_ROUNDING

# An availability below this is all but 0, and most likely not what the caller meant.
_IDLE = 1e-6


class _Totals(NamedTuple):
    spent: Floats
    earned: Floats
    uptime: Floats
    length: Floats


class RepairCycle(SingleLimitCycle):
    # Even with no discount, `cycles` is rescaled where it would overflow, so it is not the mean.
    discounted = True

    def __init__(
        self, process: RepairProcess, costs: RepairCosts, replacement_time: float, discount: float
    ) -> None:
        # An endless life is no surprise if it is spent in repair.
        self.can_fail = process.catastrophic > 0 and not process.stalls
        self._process = process
        self._costs = costs
        self._replacement_time = replacement_time
        self._undiscounted = Exposure(process, 0.0)
        self._exposure = Exposure(process, discount) if discount else self._undiscounted

    def grid_points(self) -> Floats:
        return self._exposure.edges[1:]

    def jumps(self) -> Floats:
        lifetime = self._process.lifetime
        ages = np.union1d(lifetime.atoms()[0], [lifetime.support()[1]])
        return ages[(ages > 0) & (ages < math.inf)]

    def cycles(self, ages: Floats) -> Cycles:
        process = self._process
        levels = process.lifetime.cumulative_hazard(ages)
        totals = self._totals(self._exposure, ages)
        cost, length = totals.spent - totals.earned, totals.length
        if process.time_per_failure:
            # Where repairs swamp all else, the cycle is counted per unit of time in repair.
            all_repair = np.isfinite(ages) & ~(np.isfinite(cost) & np.isfinite(length))
            all_repair &= process.time_in_repair(levels) * FORMULA_ROUNDING > totals.uptime
            cost = np.where(all_repair, self._rate_in_repair(), cost)
            length = np.where(all_repair, 1.0, length)
        failure = -np.expm1(-times(process.catastrophic, levels))
        return Cycles(cost, length, failure, self._marginal(ages, levels))

    def limiting_rate(self) -> float:
        """The cost rate as T grows without bound, for a cycle of unbounded mean length."""
        load = self._limiting_load()
        if math.isinf(load):
            return self._rate_in_repair()
        costs = self._costs
        endless_repairs = costs.repair and not self._process.catastrophic
        repairs = costs.repair * self._process.final_hazard() if endless_repairs else 0.0
        return (repairs + costs.repair_per_time * load - costs.reward_per_time) / (1 + load)

    def error(self, age: float, rate: float) -> float:
        # Costs and rewards may cancel, so the error follows their sum, not the rate.
        totals = self._totals(self._exposure, np.array([age]))
        turnover = ((totals.spent + totals.earned) / totals.length).item()
        size = abs(rate) + (turnover if math.isfinite(turnover) else 0.0)
        return (FORMULA_ROUNDING + self._exposure.relative_error(age)) * size

    def undiscounted(self, age: float) -> tuple[float, float]:
        totals = self._totals(self._undiscounted, np.array([age]))
        cost = (totals.spent - totals.earned).item()
        return math.inf if math.isnan(cost) else cost, totals.length.item()

    def details(self, age: float) -> Details:
        totals = self._totals(self._undiscounted, np.array([age]))
        if math.isinf(totals.uptime.item()):
            availability = 1 / (1 + self._limiting_load())
        else:
            availability = (totals.uptime / totals.length).item()
        facts = theorem_facts(self._exposure, self._costs, self._replacement_time)
        message = (
            "Under this policy the unit is almost never working in the long run. If lost "
            "production has a cost, give it as costs.reward_per_time."
        )
        notices = (Notice(code="never_available", message=message),) if availability < _IDLE else ()
        return Details(availability=availability, minimal_repair=facts, notices=notices)

    def _totals(self, exposure: Exposure, ages: Floats) -> _Totals:
        """A cycle's mean costs, rewards, operating time and whole length, each [age]."""
        process, costs = self._process, self._costs
        uptime, failures = exposure.uptime(ages), exposure.failures(ages)
        planned, failed = exposure.in_service(ages), times(process.catastrophic, failures)
        repairing = process.time_in_repair(process.lifetime.cumulative_hazard(ages))
        replacing = (planned + failed) * self._replacement_length(exposure.discount)
        spent = (
            costs.preventive * planned
            + costs.at_failure() * failed
            + times(costs.repair * (1 - process.catastrophic), failures)
            + times(costs.repair_per_time, repairing)
            + costs.replacement_per_time * replacing
        )
        earned = times(costs.reward_per_time, uptime)
        return _Totals(spent, earned, uptime, uptime + repairing + replacing)

    def _replacement_length(self, discount: float) -> float:
        """The length of a replacement, discounted to its start."""
        return float(discounted_time(np.array(self._replacement_time), discount))

    def _marginal(self, ages: Floats, levels: Floats) -> Floats:
        """d(cost)/d(length) at each age limit, which equals the cost rate at a stationary point.

        Both are per unit in service, whose load is its time in repair per unit of operating time.
        """
        process, costs, discount = self._process, self._costs, self._exposure.discount
        p, hazard = process.catastrophic, process.lifetime.hazard(ages)
        load = times(process.time_per_failure, hazard * np.exp(times(process.growth, levels)))
        per_failure = p * (costs.at_failure() - costs.preventive) + (1 - p) * costs.repair
        put_off = costs.preventive + costs.replacement_per_time * self._replacement_length(discount)
        cost = times(per_failure, hazard) + times(costs.repair_per_time, load)
        cost = cost - costs.reward_per_time - discount * put_off
        marginal = cost / (math.exp(-discount * self._replacement_time) + load)
        if not process.time_per_failure:
            return marginal
        return np.where(np.isinf(load), self._rate_in_repair(), marginal)

    def _limiting_load(self) -> float:
        """Time in repair per unit of operating time, in a cycle of unbounded mean length."""
        endless = math.isinf(self._undiscounted.uptime(np.array([np.inf])).item())
        if not endless:
            return math.inf
        return self._process.final_repair_load() if self._process.stalls else 0.0

    def _rate_in_repair(self) -> float:
        """The cost rate once repairs take all the time. If they lengthen, they become rare."""
        process, costs = self._process, self._costs
        steady = process.growth == 0 and not self._process.catastrophic
        return costs.repair_per_time + (costs.repair / process.repair_time if steady else 0.0)
