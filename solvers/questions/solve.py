"""The two questions: what is the best policy, and what does this one cost?"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

from solvers.core.answers import Answer, Notice
from solvers.core.consistency import checked
from solvers.core.method import Method, SimulationOptions, by_method
from solvers.core.model import ReplacementModel
from solvers.core.policy import RUN_TO_FAILURE, Limit, Policy, Timing
from solvers.engines.curves import RateFunction
from solvers.engines.optimum import engine as continuous
from solvers.engines.optimum.families import FamilyOptima
from solvers.engines.space import PolicySpace
from solvers.errors import InputError, UnsupportedError
from solvers.questions.requests import CostQuestion, EvaluateRequest, OptimizeRequest

if TYPE_CHECKING:
    from solvers.engines.monte_carlo.engine import MonteCarlo

_FREE_INSPECTIONS = Notice(
    code="free_inspections",
    message="The policy has inspections, but costs.inspection is not given, so they count as free.",
)
_SENSOR_ASSUMED = Notice(
    code="sensor_assumed",
    message=(
        "This policy sees the damage all the time, for nothing; costs.inspection is not used. "
        'For periodic inspections, name I in optimize, as in ["I", "Z"].'
    ),
)


def optimize(request: OptimizeRequest) -> Answer:
    """The cheapest policy that satisfies the request."""
    return _measured(_best_policy(request), request)


def _best_policy(request: OptimizeRequest) -> Answer:
    solver, max_risk = Solver.of(request), request.max_failure_probability
    if "boundary" in (request.optimize or ()):
        return solver.best_boundary(continuous.family_optima(solver.model, solver.timing, max_risk))
    bounds = {name: (b.min or 0.0, b.max or math.inf) for name, b in request.bounds.items()}
    space = PolicySpace(request.free_limits(), request.fixed, bounds, max_risk)
    answer = solver.optimize(space)
    if request.model.inspection_cost() and answer.policy.Z and not space.uses("I"):
        return _with_warning(answer, _SENSOR_ASSUMED)
    return answer


def evaluate(request: EvaluateRequest) -> Answer:
    """The cost of the request's policy."""
    return _measured(Solver.of(request).evaluate(request.policy), request)


def _measured(answer: Answer, request: CostQuestion) -> Answer:
    measures = request.measured_in
    return answer.model_copy(update={"measured_in": measures}) if measures else answer


class AnalyticEngine(Protocol):
    def optimize(
        self, model: ReplacementModel, timing: Timing, space: PolicySpace, curve_size: int
    ) -> Answer: ...
    def evaluate(
        self, model: ReplacementModel, timing: Timing, policy: Policy, curve_size: int
    ) -> Answer: ...
    def rate_function(self, model: ReplacementModel, timing: Timing) -> RateFunction: ...


def analytic_engine(model: ReplacementModel, space: PolicySpace) -> AnalyticEngine:
    """Policies with inspections have a search of their own, which is loaded only for them."""
    if not (space.uses("I") or "I" in model.limits()):
        return continuous
    from solvers.engines.optimum.periodic import engine as periodic

    return periodic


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
        self._check_inspections_cost(space)
        engine = analytic_engine(self.model, space)
        return self._by_method(
            lambda: engine.optimize(self.model, self.timing, space, self.curve_size),
            lambda: self._simulation().optimize(space),
        )

    def evaluate(self, policy: Policy) -> Answer:
        engine = analytic_engine(self.model, PolicySpace((), policy))
        return self._by_method(
            lambda: engine.evaluate(self.model, self.timing, policy, self.curve_size),
            lambda: self._simulation().evaluate(policy),
        )

    def best_of_family(self, optima: FamilyOptima, free: tuple[Limit, ...]) -> Answer:
        """As `optimize` with no near-optimal ranges, sharing work with the model's other families.

        With no free limit, it is the cost of running to failure, whatever its risk.
        """
        space = PolicySpace(free, max_risk=optima.max_risk)
        if len(self.model.limits()) == 1 or analytic_engine(self.model, space) is not continuous:
            return self.optimize(space) if free else self.evaluate(RUN_TO_FAILURE)
        return self._by_method(
            lambda: continuous.best_of_family(self.model, optima, free),
            lambda: (
                self._simulation().optimize(space)
                if free
                else self._simulation().evaluate(RUN_TO_FAILURE)
            ),
        )

    def best_boundary(self, optima: FamilyOptima) -> Answer:
        """The search is always analytic; a simulation, if asked for, prices what it finds."""
        try:
            answer = checked(self.model.best_boundary(optima), self.model, self.timing)
        except UnsupportedError as error:
            message = f"A boundary is optimised only analytically. {error.message}"
            raise UnsupportedError(message, error.path) from None
        if self.method != "simulation" or (versus := answer.versus_limits) is None:
            return answer
        priced = self.evaluate(answer.policy)
        saving = 1 - priced.cost_rate / versus.cost_rate if versus.cost_rate else None
        searched = [each for each in answer.warnings if each.code == "boundary_not_converged"]
        update = {
            "outcome": answer.outcome,
            "versus_limits": versus.model_copy(update={"saving": saving}),
            "warnings": (*priced.warnings, *searched),
        }
        return priced.model_copy(update=update)

    def _check_inspections_cost(self, space: PolicySpace) -> None:
        if "I" in space.free and not self.model.inspection_cost() and not space.range("I")[0]:
            message = (
                "Inspections cost nothing, so no interval I is too short. Give costs.inspection "
                "above 0, or the shortest interval that is practical as bounds.I.min."
            )
            raise InputError(message, ("model", "costs", "inspection"))

    def _by_method(self, analyse: Callable[[], Answer], simulate: Callable[[], Answer]) -> Answer:
        answer = by_method(
            self.method if self.model.is_random else "analytic",
            lambda: checked(analyse(), self.model, self.timing),
            lambda: checked(simulate(), self.model, self.timing),
        )
        if answer.policy.I is None or self.model.inspection_cost() is not None:
            return answer
        return _with_warning(answer, _FREE_INSPECTIONS)

    def _simulation(self) -> "MonteCarlo":
        from solvers.engines.monte_carlo.engine import MonteCarlo

        return MonteCarlo(self.model, self.timing, self.options, self.curve_size)


def _with_warning(answer: Answer, notice: Notice) -> Answer:
    return answer.model_copy(update={"warnings": (*answer.warnings, notice)})
