"""The best policy, and the cost of a given one, by simulation."""

import math
from dataclasses import replace

import numpy as np

from solvers.core.answers import Answer, CurvePoint, Outcome, SimulationFacts
from solvers.core.cycle import CostRateEstimate, Grid
from solvers.core.method import SimulationOptions
from solvers.core.model import ReplacementModel
from solvers.core.policy import RUN_TO_FAILURE, Limit, Policy, Timing
from solvers.engines.curves import RateFunction, cost_curve
from solvers.engines.monte_carlo import diagnostics
from solvers.engines.monte_carlo.chunks import CycleStream, Stage
from solvers.engines.monte_carlo.estimate import RatioEstimator, run_until_precise
from solvers.engines.monte_carlo.importance import ImportanceSampler
from solvers.engines.monte_carlo.pilot import PilotRun
from solvers.engines.monte_carlo.sampled_grid import SampledGrid
from solvers.engines.monte_carlo.search import SampledOptimum, SampledSearch, most_shocks
from solvers.engines.report import build_answer, no_minimum, require_bounded
from solvers.engines.space import PolicySpace
from solvers.laws.sampling import EndlessCycleError
from solvers.numerics.arrays import Floats
from solvers.progress import portion, report

# Run to failure gets an eighth of the policy's shocks, but at least a few hundredths of a second.
_BASELINE_SHARE, _FEWEST_BASELINE_SHOCKS = 1 / 8, 1_000_000
# At this tail index or below, a cycle's length has no variance, and so the interval no basis.
_NO_VARIANCE = 2.000001
# A curve need only look right: so many shocks, within these numbers of cycles.
_CURVE_SHOCKS, _CURVE_CYCLES = 2_000_000, (48, 200_000)


class MonteCarlo:
    """One request's simulation. A policy is priced on cycles that the search did not see."""

    def __init__(
        self,
        model: ReplacementModel,
        timing: Timing,
        options: SimulationOptions,
        curve_size: int = 0,
    ) -> None:
        self._model, self._options, self._curve_size = model, options, curve_size
        with np.errstate(all="ignore"):
            self._simulator = model.simulator(timing)
            self._importance = ImportanceSampler(self._simulator, options)
        self._notices = model.notices()

    def optimize(self, space: PolicySpace) -> Answer:
        with np.errstate(all="ignore"):
            report(0, is_long=True)
            with portion(0, 0.6):
                pilot = PilotRun(self._simulator, self._limits(space), space, self._options)
                found = SampledSearch(pilot, self._importance, self._options).run()
            outcome: Outcome = "optimal"
            if found.policy.is_run_to_failure():
                outcome = "run_to_failure"
            elif found.held_by_risk or space.is_at_bound(found.policy):
                outcome = "at_bound"
            if (limit := pilot.capped) and outcome != "at_bound":
                cap = pilot.widest.limit(limit)
                if found.near_optimal[limit].max == cap < space.range(limit)[1]:
                    self._notices.append(no_minimum(limit, cap))
            widest = pilot.to_draw(pilot.widest)
            del pilot
            with portion(0.6, 1):
                return self._answer(
                    found.policy, widest, outcome, space.free, found, space.max_risk
                )

    def evaluate(self, policy: Policy) -> Answer:
        with np.errstate(all="ignore"):
            report(0, is_long=True)
            limits = policy.limits_set() or self._model.limits()
            return self._answer(policy, policy, "evaluated", limits)

    def rate_function(self, policy: Policy, free: tuple[Limit, ...]) -> RateFunction:
        """Cost rates around a policy, on a small sample. Use it with numpy's warnings off."""
        simulator, options = self._simulator, self._options
        limits = self._limits(space := PolicySpace(free, policy))
        pilot = PilotRun(simulator, limits, space, options)
        cycles = min(
            int(np.clip(_CURVE_SHOCKS / pilot.size_each, *_CURVE_CYCLES)), options.max_cycles
        )
        mixture = self._importance.mixture_for(policy, pilot.to_draw(policy))

        def rates(grid: Grid) -> Floats:
            # Every call draws the same paths, so the function is smooth.
            key, size = (options.seed, Stage.CURVE), pilot.size_each
            widest = pilot.to_draw(pilot.widest)
            stream = CycleStream(simulator, widest, *key, size_each=size, mixture=mixture)
            return SampledGrid(grid, stream, cycles).rates

        return RateFunction(limits, pilot.grid.__getitem__, rates, pilot.widest)

    def _limits(self, space: PolicySpace) -> tuple[Limit, ...]:
        """The axes of every grid."""
        return (*self._model.limits(), *filter(space.uses, self._model.limits_on_request))

    def _answer(
        self,
        policy: Policy,
        widest: Policy,
        outcome: Outcome,
        curve_limits: tuple[Limit, ...],
        found: SampledOptimum | None = None,
        max_risk: float | None = None,
    ) -> Answer:
        """`widest` is the widest policy whose sample had a part in the choice."""
        options, notices, most = self._options, self._notices, most_shocks(self._options)
        estimator = RatioEstimator(self._simulator)
        mixture = self._importance.mixture_for(policy, policy)
        stream = CycleStream(self._simulator, policy, options.seed, Stage.PRICE, mixture=mixture)
        with portion(0, 0.85):
            run_until_precise(estimator, stream, options, most)
        estimate = estimator.estimate()
        require_bounded(estimate, "policy" if found is None else "model")
        notices += diagnostics.about_interval(estimator, options.precision)
        if stream.size >= most:
            notices.append(diagnostics.shock_limit(most))
        if self._is_heavy_tailed(estimator, stream, widest):
            notices.append(diagnostics.HEAVY_TAIL)
        if found and max_risk is not None:
            notices += diagnostics.about_risk(estimator, max_risk, found.last_cycles)
        with portion(0.85, 0.95):
            baseline = estimate if policy.is_run_to_failure() else self._baseline(stream.size)
        if baseline and self._simulator.life_includes_downtime:
            baseline = replace(baseline, availability=None)
        curves = None
        if self._curve_size:
            with portion(0.95, 0.95):
                curves = {limit: self._curve(policy, limit) for limit in curve_limits}
        facts = SimulationFacts(
            seed=options.seed,
            cycles=estimator.cycles,
            failures=estimator.failures,
            stopped_by="precision" if estimator.is_within(options.precision) else "max_cycles",
            search=found.search if found else None,
            search_cycles=found.cycles if found else 0,
            run_to_failure_error=baseline.error if baseline else None,
            importance_sampling=mixture is not None,
        )
        report(1, estimate.rate)
        near_optimal = found.near_optimal if found else {}
        return build_answer(
            policy, estimate, baseline, outcome, notices, near_optimal, curves, simulation=facts
        )

    def _baseline(self, policy_size: int) -> CostRateEstimate | None:
        """Run to failure, on a fraction of the effort that the policy took."""
        estimator = RatioEstimator(self._simulator)
        stream = CycleStream(self._simulator, RUN_TO_FAILURE, self._options.seed, Stage.BASELINE)
        effort = max(_BASELINE_SHARE * policy_size, _FEWEST_BASELINE_SHOCKS)
        try:
            run_until_precise(estimator, stream, self._options, effort, is_answer=False)
        except EndlessCycleError:
            pass
        else:
            estimate = estimator.estimate()
            is_sound = not self._is_heavy_tailed(estimator, stream, RUN_TO_FAILURE)
            if is_sound and math.isfinite(estimate.rate):
                return estimate
        self._notices.append(diagnostics.NO_BASELINE)
        return None

    def _curve(self, policy: Policy, limit: Limit) -> tuple[CurvePoint, ...]:
        try:
            function = self.rate_function(policy, (limit,))
        except EndlessCycleError:
            return ()
        return cost_curve(function, policy, limit, self._curve_size)

    def _is_heavy_tailed(
        self, estimator: RatioEstimator, stream: CycleStream, widest: Policy
    ) -> bool:
        """A sample often looks light-tailed when it is not, so the laws are asked too."""
        index = min(map(self._simulator.cycle_tail_index, (stream.policy, widest)))
        return index <= _NO_VARIANCE or estimator.is_dominated or stream.redrawn
