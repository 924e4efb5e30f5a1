"""What a cycle brings by each age: the cycle under that T, less the replacement at T."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from solvers.core.policy import Policy, Timing
from solvers.core.remaining import RemainingCycle, refuse_forecast
from solvers.core.unit import Unit
from solvers.mechanisms.shock_damage.analytic.tabulated_cycle import TabulatedCycle, check_fleet
from solvers.models.shock_cost.analytic.cycle import ShockCycle
from solvers.models.shock_cost.failures import LifetimeFailure
from solvers.numerics.arrays import Floats

if TYPE_CHECKING:
    from solvers.models.shock_cost.model import ShockCost


def remaining_cycle(
    model: "ShockCost", policy: Policy, timing: Timing, units: Sequence[Unit], last_age: float
) -> RemainingCycle:
    check_fleet(model.shocks, policy, units)
    refuse_forecast(timing == "next_shock", "next_shock timing")
    failure, planned = model.failure, model.costs.preventive
    has_atoms = isinstance(failure, LifetimeFailure) and failure.lifetime.atoms()[0].size
    refuse_forecast(has_atoms, "a lifetime that has set values")
    cycle = ShockCycle(model.shocks, model.costs, failure, 0.0, "at_age")

    def by_age(ages: Floats) -> Floats:
        cost, _, failed, _ = cycle.cycles(ages)
        refuse_forecast(not np.isfinite(cost).all(), "costs as large as these")
        return np.array([0 * ages, failed, cost - planned * (1 - failed)])

    end = min(policy.limit("T"), last_age)
    remaining = TabulatedCycle([by_age], cycle.grid_points(), end, np.array([1, 0, planned]), units)
    cost, length, _, _ = cycle.cycles(np.array([end]))
    if rate := float(cost[0] / length[0]):
        remaining.error_bound = cycle.error(end, rate) / rate
    return remaining
