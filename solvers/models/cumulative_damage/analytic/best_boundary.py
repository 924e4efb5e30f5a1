"""The best boundary policy, set against a fixed level and against no limit at all."""

import math
from contextlib import suppress
from typing import TYPE_CHECKING

from solvers.core.answers import Answer, Outcome
from solvers.core.cycle import CostRateEstimate
from solvers.core.policy import RUN_TO_FAILURE, Boundary, Policy
from solvers.engines.optimum import engine
from solvers.engines.report import build_answer
from solvers.engines.space import PolicySpace
from solvers.errors import InfeasibleError
from solvers.models.cumulative_damage.analytic.boundary import BoundaryPricer
from solvers.models.cumulative_damage.analytic.boundary_search import BoundarySearch
from solvers.models.cumulative_damage.analytic.solver import DamageSolver

if TYPE_CHECKING:
    from solvers.models.cumulative_damage.model import CumulativeDamage

_TIE = 2e-5  # the search for a table is no closer than this


def best_boundary(model: "CumulativeDamage", max_risk: float | None) -> Answer:
    """The cheapest boundary whose probability of failure is at most `max_risk`."""
    pricer, level = BoundaryPricer(model), None
    with suppress(InfeasibleError):
        space = PolicySpace(("Z",), max_risk=max_risk)
        level = engine.optimize(model.at_preventive_cost(), "at_age", space).policy.Z
    baseline = DamageSolver(model).price(RUN_TO_FAILURE)
    # From the simplest to the least simple.
    candidates: list[tuple[Boundary | None, CostRateEstimate]] = [(None, baseline)]
    if level is not None:
        flat = Boundary(ages=(0.0,), levels=(level,))
        candidates.append((flat, pricer.price(flat)))
    is_held = False
    if baseline.rate > 0:
        search = BoundarySearch(pricer)
        table = search.best(baseline.rate)
        candidates.append((table, pricer.price(table)))
        is_held = max_risk is not None and _risk(candidates[-1][1]) > max_risk
        if max_risk is not None and is_held:
            candidates.append(_within_risk(search, pricer, baseline.rate, max_risk))
    allowed = [pair for pair in candidates if max_risk is None or _risk(pair[1]) <= max_risk]
    if not allowed:
        message = "No boundary fails this rarely. Raise the limit, or optimise T, N and Z."
        raise InfeasibleError(message, ("max_failure_probability",))
    least = min(priced.rate * (1 + _TIE) + priced.error for _, priced in allowed)
    boundary, priced = next(pair for pair in allowed if pair[1].rate <= least)
    outcome: Outcome = (
        "run_to_failure" if boundary is None else "at_bound" if is_held else "optimal"
    )
    return build_answer(Policy(boundary=boundary), priced, baseline, outcome, model.notices())


def _risk(priced: CostRateEstimate) -> float:
    return priced.cycle.probabilities.failure


def _within_risk(
    search: BoundarySearch, pricer: BoundaryPricer, rate: float, max_risk: float
) -> tuple[Boundary, CostRateEstimate]:
    """Make failures dearer until the best boundary is safe enough; the safest, if none is."""

    def best_at(log_penalty: float) -> tuple[Boundary, CostRateEstimate]:
        table = search.best(rate, math.exp(log_penalty) * max(pricer.pricing.present.costs))
        return table, pricer.price(table)

    low, high = math.log(1e-3), math.log(1e9)
    safe = best_at(high)
    while _risk(safe[1]) <= 0.99 * max_risk and high - low > 0.005:
        middle = (low + high) / 2
        trial = best_at(middle)
        if _risk(trial[1]) <= max_risk:
            high, safe = middle, trial
        else:
            low = middle
    return safe
