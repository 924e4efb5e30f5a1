"""The answer to "which boundary is best?": the search, its start, and what it is set against."""

from typing import TYPE_CHECKING

import numpy as np

from solvers.core.answers import Answer, Notice, Outcome, VersusLimits
from solvers.core.policy import Boundary, Policy
from solvers.engines.optimum.families import FamilyOptima
from solvers.engines.report import build_answer
from solvers.laws.strength import falling_curve
from solvers.models.cumulative_damage.analytic.boundary.pricer import (
    BoundaryPricer,
    as_boundary_endings,
)
from solvers.models.cumulative_damage.analytic.boundary.search import (
    BoundaryOptimum,
    PricedBoundary,
    search_boundary,
)
from solvers.models.cumulative_damage.analytic.solver import DamageSolver
from solvers.numerics.tolerances import GAP

if TYPE_CHECKING:
    from solvers.models.cumulative_damage.model import CumulativeDamage

# Ages about the best T, as multiples of it. A tight cap on risk puts it far below any failure.
_AGES_ABOUT_BEST = np.array([0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 3, 5])


def best_boundary(model: "CumulativeDamage", optima: FamilyOptima) -> Answer:
    """The cheapest boundary within the cap. It is never dearer than the best policy of T and Z."""
    falling_curve(model.strength)
    # A boundary's sensor sees failures too, but the policies beside it need have no sensor.
    limits = optima.best(("T", "Z") if model.hides_failures() else model.limits())
    baseline, max_risk = optima.baseline_of(limits), optima.max_risk
    meshes = optima.cycle.meshes if isinstance(optima.cycle, DamageSolver) else None
    solver = DamageSolver(model.at_preventive_cost(), meshes)
    if model.hides_failures() or model.costs.at_age or model.costs.at_damage:
        optima = FamilyOptima(lambda: solver, max_risk)
    start = optima.best(("T", "Z"))
    table = _as_boundary(start.policy, solver.meshes.process.initial_strength)
    first = PricedBoundary(table, as_boundary_endings(start.estimate))
    found = BoundaryOptimum(first, is_held_by_risk=False, shortfall=0.0)
    if start.estimate.rate > 0:
        ages = start.policy.limit("T") * _AGES_ABOUT_BEST
        levels = np.append(solver.axis("Z").grid_points, start.policy.limit("Z"))
        found = search_boundary(BoundaryPricer(model, solver.meshes), first, ages, levels, max_risk)
    boundary, estimate = found.best
    if model.hides_failures():
        if limits.policy.is_run_to_failure() and baseline.rate <= estimate.rate:
            boundary, estimate = None, baseline
        elif boundary is None:
            boundary = Boundary(ages=(0.0,), levels=(solver.meshes.process.initial_strength,))
    outcome: Outcome = "at_bound" if found.is_held_by_risk else "optimal"
    answer = build_answer(
        Policy(boundary=boundary),
        estimate,
        baseline,
        outcome if boundary else "run_to_failure",
        [*model.notices(), *_shortfall_notices(found.shortfall)],
    )
    rate = limits.estimate.rate
    saving = 1 - estimate.rate / rate if rate else None
    versus = VersusLimits(policy=limits.policy, cost_rate=rate, saving=saving)
    return answer.model_copy(update={"versus_limits": versus})


def _as_boundary(policy: Policy, initial_strength: float) -> Boundary | None:
    """The table that stays at Z, or out of reach, and drops to 0 at T."""
    if policy.is_run_to_failure():
        return None
    level = min(policy.limit("Z"), initial_strength)
    if policy.T is None:
        return Boundary(ages=(0.0,), levels=(level,))
    return Boundary(ages=(policy.T * (1 - GAP), policy.T), levels=(level, 0.0))


def _shortfall_notices(shortfall: float | None) -> list[Notice]:
    if shortfall == 0:
        return []
    if shortfall is None:
        reason = "The search reached its limit of work, so a cheaper boundary may exist."
    elif shortfall > 0:
        reason = f"A finer boundary than this table may cost up to {shortfall:.2%} less."
    else:
        reason = f"The search could tell boundaries apart only to {-shortfall:.2%} of their cost."
    message = f"{reason} This one's cost rate holds, and no policy of T and Z is cheaper."
    return [Notice(code="boundary_not_converged", message=message)]
