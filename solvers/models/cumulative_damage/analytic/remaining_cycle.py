"""What a cycle brings by each age: the endings other than T of the policy with that T."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from solvers.core.cycle import grid_through
from solvers.core.policy import Ending, Policy
from solvers.core.remaining import RemainingCycle, refuse_forecast
from solvers.core.unit import Unit
from solvers.laws.damage import Damage
from solvers.laws.distributions import BaseDistribution
from solvers.mechanisms.shock_damage.analytic.tabulated_cycle import TabulatedCycle, check_fleet
from solvers.numerics.arrays import Floats
from solvers.numerics.tolerances import GAP

if TYPE_CHECKING:
    from solvers.models.cumulative_damage.model import CumulativeDamage

# The accuracy to which the solver refines a cost rate, which two levels may hide by agreeing.
_SOLVER_ERROR = 1e-5


def remaining_cycle(
    model: "CumulativeDamage", policy: Policy, units: Sequence[Unit], last_age: float
) -> RemainingCycle:
    check_fleet(model.shocks, policy, units)
    refuse_forecast(policy.boundary, "a boundary")
    refuse_forecast(model.downtime, "downtime")
    solver = model.model_copy(update={"discount_rate": 0.0}).limit_solver()
    strength, price = model.wear().curve, model.replacement_cost
    first, final = strength.at(np.array([0, np.inf]))
    is_stepped = first > final and _has_atoms(model.damage)
    refuse_forecast(is_stepped, "set amounts of damage and a falling strength")
    no_strength = float(strength.age_at(np.zeros(1))[0])

    def by_age(refinement_level: int, ages: Floats) -> Floats:
        # Units with no damage all fail as strength reaches 0: that instant is counted apart.
        ages, places = np.unique(np.minimum(ages, no_strength * (1 - GAP)), return_inverse=True)
        cycles = solver.endings(grid_through(policy, solver.limits, {"T": ages}), refinement_level)
        counted, worn, failed = (table.ravel()[places] for table in cycles[2:])
        cost = price(Ending.N) * counted + price(Ending.Z) * worn + price(Ending.failure) * failed
        return np.array([counted + worn, failed, cost])

    limit = policy.limit("T")
    last = [0, 1, price(Ending.failure)] if no_strength <= limit else [1, 0, price(Ending.T)]
    levels = [partial(by_age, 2), partial(by_age, 1)]
    end = min(limit, no_strength, last_age)
    cycle = TabulatedCycle(levels, strength.breakpoints(), end, np.array(last), units)
    cycle.error_bound = _SOLVER_ERROR
    return cycle


def _has_atoms(damage: Damage) -> bool:
    """Whether total damage can take some value exactly, which needs that of the first shock."""
    laws: list[BaseDistribution]
    match damage.kind:
        case "common_factor":
            laws = [damage.common, damage.individual]
        case "progression" | "sequence":
            laws = [damage.term(1)]
        case _:
            laws = [damage]
    return all(law.atoms()[0].size for law in laws)
