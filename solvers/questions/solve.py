"""The two questions: what is the best policy, and what does this one cost?"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from solvers.core.answers import Answer, VersusLimits
from solvers.core.consistency import checked
from solvers.core.method import Method, SimulationOptions, by_method
from solvers.core.model import ReplacementModel
from solvers.core.policy import Policy, Timing
from solvers.engines.optimum import engine as analytic
from solvers.engines.space import PolicySpace
from solvers.errors import UnsupportedError
from solvers.questions.requests import CostQuestion, EvaluateRequest, OptimizeRequest

if TYPE_CHECKING:
    from solvers.engines.monte_carlo.engine import MonteCarlo


def optimize(request: OptimizeRequest) -> Answer:
    """The cheapest policy that satisfies the request."""
    solver, max_risk = Solver.of(request), request.max_failure_probability
    if "boundary" in (request.optimize or ()):
        return solver.best_boundary(max_risk)
    bounds = {name: (b.min or 0.0, b.max or math.inf) for name, b in request.bounds.items()}
    return solver.optimize(PolicySpace(request.free_limits(), request.fixed, bounds, max_risk))


def evaluate(request: EvaluateRequest) -> Answer:
    """The cost of the request's policy."""
    return Solver.of(request).evaluate(request.policy)


@dataclass(frozen=True)
class Solver:
    """One model and the method to use. Every question gets its cost rates here, checked."""

    model: ReplacementModel
    timing: Timing
    method: Method
    options: SimulationOptions
    curve_size: int = 0

    @staticmethod
    def of(request: CostQuestion) -> "Solver":
        options = request.simulation
        return Solver(request.model, request.timing, request.method, options, request.curve)

    def optimize(self, space: PolicySpace) -> Answer:
        return self._by_method(
            lambda: analytic.optimize(self.model, self.timing, space, self.curve_size),
            lambda: self._simulation().optimize(space),
        )

    def evaluate(self, policy: Policy) -> Answer:
        return self._by_method(
            lambda: analytic.evaluate(self.model, self.timing, policy, self.curve_size),
            lambda: self._simulation().evaluate(policy),
        )

    def best_boundary(self, max_risk: float | None) -> Answer:
        """The search is always analytic; a simulation, if asked for, prices what it finds."""
        try:
            answer = checked(self.model.best_boundary(max_risk), self.model, self.timing)
        except UnsupportedError as error:
            message = f"A boundary is optimised only analytically. {error.message}"
            raise UnsupportedError(message, error.path) from None
        every_limit = PolicySpace(self.model.limits(), max_risk=max_risk)
        limits = replace(self, method="analytic").optimize(every_limit)
        priced = self.evaluate(answer.policy) if self.method == "simulation" else answer
        saving = 1 - priced.cost_rate / limits.cost_rate if limits.cost_rate else None
        versus = VersusLimits(policy=limits.policy, cost_rate=limits.cost_rate, saving=saving)
        return priced.model_copy(update={"outcome": answer.outcome, "versus_limits": versus})

    def _by_method(self, analyse: Callable[[], Answer], simulate: Callable[[], Answer]) -> Answer:
        return by_method(
            self.method if self.model.is_random else "analytic",
            lambda: checked(analyse(), self.model, self.timing),
            lambda: checked(simulate(), self.model, self.timing),
        )

    def _simulation(self) -> "MonteCarlo":
        from solvers.engines.monte_carlo.engine import MonteCarlo

        return MonteCarlo(self.model, self.timing, self.options, self.curve_size)
