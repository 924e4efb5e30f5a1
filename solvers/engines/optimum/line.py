"""The two questions, for a model with a single limit."""

import math

import numpy as np

from solvers.core.answers import Answer, CurvePoint, Notice, Outcome, Range
from solvers.core.cycle import CostRateEstimate
from solvers.core.policy import Limit, Point, Timing
from solvers.core.single_limit import AgeLimitModel
from solvers.engines.optimum.curves import sample_curve
from solvers.engines.optimum.line_search import minimise
from solvers.engines.optimum.report import build_answer, require_bounded
from solvers.engines.optimum.samples import Samples
from solvers.engines.optimum.space import PolicySpace
from solvers.errors import InfeasibleError, InputError
from solvers.numerics.arrays import Floats


class Line:
    """One request's view of the model. Use it with floating-point warnings off."""

    def __init__(self, model: AgeLimitModel, timing: Timing, curve_size: int) -> None:
        (self._limit,) = model.limits()
        self._cycle = model.cycle(timing)
        self._notices = model.notices()
        self._curve_size = curve_size

    def optimize(self, space: PolicySpace) -> Answer:
        limit = self._limit
        if not space.free:
            return self._fixed(getattr(space.fixed, limit), space.max_risk)
        best = minimise(self._cycle, limit, *space.range(limit), space.max_risk)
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

    def evaluate(self, point: Point) -> Answer:
        age = getattr(point, self._limit)
        return self._answer(age, *self._price(age, "policy"), "evaluated", {})

    def _fixed(self, age: float, max_risk: float | None) -> Answer:
        priced, never = self._price(age, "fixed")
        if max_risk is not None and (risk := priced.cycle.probabilities.failure) > max_risk:
            message = f"The fixed policy fails with probability {risk:.3g}, which is more."
            raise InfeasibleError(message, ("max_failure_probability",))
        return self._answer(age, priced, never, "optimal", {})

    def _price(self, age: float, field: str) -> tuple[CostRateEstimate, CostRateEstimate | None]:
        """The cost of this limit, and of never replacing if the model can tell."""
        horizon, limit = self._cycle.horizon, self._limit
        if age > horizon:
            message = f"The model ends at {limit} = {horizon:g}; give a value up to that."
            raise InputError(message, (field, limit))
        endless = horizon == math.inf
        samples = self._sample(np.array([age, math.inf] if endless and age < horizon else [age]))
        priced = samples.priced(0)
        require_bounded(priced, field)
        return priced, samples.priced(-1) if endless else None

    def _sample(self, ages: Floats) -> Samples:
        return Samples(self._cycle, self._limit, ages.astype(np.float64), slopes=False)

    def _answer(
        self,
        age: float,
        priced: CostRateEstimate,
        never: CostRateEstimate | None,
        outcome: Outcome,
        near_optimal: dict[Limit, Range],
    ) -> Answer:
        return build_answer(
            Point(**{self._limit: age}),
            priced,
            never,
            outcome,
            self._notices,
            near_optimal,
            {self._limit: self._curve(age)} if self._curve_size else None,
            self._cycle.details(age),
            can_fail=self._cycle.can_fail,
        )

    def _curve(self, age: float) -> tuple[CurvePoint, ...]:
        def rates(ages: Floats) -> Floats:
            result, known = np.full(ages.size, np.inf), ages <= self._cycle.horizon
            if known.any():
                samples = self._sample(ages[known])
                result[known] = samples.rate[samples.age.searchsorted(ages[known])]
            return result

        grid_points, whole = self._cycle.grid_points(), self._limit == "N"
        return sample_curve(rates, grid_points, age, self._curve_size, whole=whole)
