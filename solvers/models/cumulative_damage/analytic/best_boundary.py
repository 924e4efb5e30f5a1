"""The best boundary policy, set against a fixed level and against no limit at all."""

import math

from solvers.core.answers import Answer, Outcome, VersusLimits
from solvers.core.cycle import CostRateEstimate
from solvers.core.policy import Boundary, Point
from solvers.engines.optimum.report import build_answer
from solvers.errors import InfeasibleError
from solvers.models.cumulative_damage.analytic.boundary import BoundaryPricer
from solvers.models.cumulative_damage.analytic.boundary_search import BoundarySearch
from solvers.models.cumulative_damage.model import CumulativeDamage

_TIE = 2e-5  # the search for a table is no closer than this


def best_boundary(
    model: CumulativeDamage, level: float | None, limits: Answer, max_risk: float | None
) -> Answer:
    """`level` is the best fixed damage limit, if any pays; `limits` is the best (T, N, Z)."""
    pricer = model.boundary_pricer()
    baseline = model.solver().price(Point())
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
    answer = build_answer(
        Point(), priced, baseline, outcome, model.notices(), {}, None, boundary=boundary
    )
    return answer.model_copy(update={"versus_limits": versus(answer.cost_rate, limits)})


def versus(rate: float, limits: Answer) -> VersusLimits:
    saving = 1 - rate / limits.cost_rate if limits.cost_rate else None
    return VersusLimits(policy=limits.policy, cost_rate=limits.cost_rate, saving=saving)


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
