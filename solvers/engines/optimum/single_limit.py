"""The two questions, for a model with a single limit."""

import math

import numpy as np

from solvers.core.answers import Answer, Notice, Outcome, Range
from solvers.core.cycle import CostRateEstimate, Grid
from solvers.core.model import ReplacementModel
from solvers.core.policy import RUN_TO_FAILURE, Limit, Policy
from solvers.core.single_limit import SingleLimitCycle
from solvers.engines.curves import RateFunction, cost_curve
from solvers.engines.optimum.line_search import minimise
from solvers.engines.optimum.samples import Samples
from solvers.engines.report import build_answer, require_bounded
from solvers.engines.space import PolicySpace
from solvers.errors import InfeasibleError, InputError
from solvers.numerics.arrays import Floats


class SingleLimitOptimizer:
    """One request's view of the model. Use it with floating-point warnings off."""

    def __init__(self, model: ReplacementModel, cycle: SingleLimitCycle, curve_size: int) -> None:
        (self._limit,) = model.limits()
        self._cycle = cycle
        self._notices = model.notices()
        self._curve_size = curve_size

    def optimize(self, space: PolicySpace) -> Answer:
        limit = self._limit
        if not space.free:
            return self._fixed(space.fixed.limit(limit), space.max_risk)
        best = minimise(
            self._cycle, limit, *space.bounds.get(limit, (0.0, math.inf)), space.max_risk
        )
        outcome: Outcome = "at_bound" if best.at_bound else "optimal"
        if best.age == math.inf:
            outcome = "run_to_failure"
        if not best.attained:
            message = (
                f"The cost rate is still falling at {limit} = {best.age:.3g}, where the search "
                "ends. Check for a cost that was left out, or give bounds."
            )
            self._notices.append(Notice(code="no_minimum", message=message))
        return self._answer(best.age, best.priced, best.never, outcome, {limit: best.near_optimal})

    def evaluate(self, policy: Policy) -> Answer:
        age = policy.limit(self._limit)
        return self._answer(age, *self._price(age, "policy"), "evaluated", {})

    def rate_function(self) -> RateFunction:
        def rates(grid: Grid) -> Floats:
            ages = grid[self._limit]
            result, known = np.full(ages.size, np.inf), ages <= self._cycle.horizon
            if known.any():
                result[known] = self._sample(ages[known]).rate
            return result

        return RateFunction((self._limit,), lambda _: self._cycle.grid_points(), rates)

    def _fixed(self, age: float, max_risk: float | None) -> Answer:
        estimate, never = self._price(age, "fixed")
        if max_risk is not None and (risk := estimate.cycle.probabilities.failure) > max_risk:
            message = f"The fixed policy fails with probability {risk:.3g}, which is more."
            raise InfeasibleError(message, ("max_failure_probability",))
        return self._answer(age, estimate, never, "optimal", {})

    def _price(self, age: float, field: str) -> tuple[CostRateEstimate, CostRateEstimate | None]:
        """The cost of this limit, and of never replacing if the model can tell."""
        horizon, limit = self._cycle.horizon, self._limit
        if age > horizon:
            message = f"The model ends at {limit} = {horizon:g}; give a value up to that."
            raise InputError(message, (field, limit))
        endless = horizon == math.inf
        samples = self._sample(np.array([age, math.inf] if endless and age < horizon else [age]))
        estimate = samples.estimate(0)
        require_bounded(estimate, field)
        return estimate, samples.estimate(-1) if endless else None

    def _sample(self, ages: Floats) -> Samples:
        return Samples(self._cycle, self._limit, ages.astype(np.float64), slopes=False)

    def _answer(
        self,
        age: float,
        estimate: CostRateEstimate,
        never: CostRateEstimate | None,
        outcome: Outcome,
        near_optimal: dict[Limit, Range],
    ) -> Answer:
        limit, size = self._limit, self._curve_size
        policy = RUN_TO_FAILURE.with_limits({limit: age})
        return build_answer(
            policy,
            estimate,
            never,
            outcome,
            self._notices,
            near_optimal,
            {limit: cost_curve(self.rate_function(), policy, limit, size)} if size else None,
            self._cycle.details(age),
            can_fail=self._cycle.can_fail,
        )
