"""The two questions, answered by simulation."""

import math
from dataclasses import replace
from typing import assert_never

import numpy as np

from solvers.core.answers import Answer, CurvePoint, Notice, Outcome, SimulationFacts
from solvers.core.cycle import CostRateEstimate
from solvers.core.policy import LIMITS, Boundary, Limit, Point
from solvers.core.simulator import EndlessError, Sampler
from solvers.engines.monte_carlo import doubts
from solvers.engines.monte_carlo.chunks import Chunks, Stage
from solvers.engines.monte_carlo.estimate import Estimate, run_until_precise
from solvers.engines.monte_carlo.search import Found, Search, most_shocks
from solvers.engines.monte_carlo.survey import Survey
from solvers.engines.monte_carlo.table import Table
from solvers.engines.optimum.curves import sample_curve
from solvers.engines.optimum.report import build_answer, require_bounded
from solvers.engines.optimum.space import PolicySpace, through
from solvers.errors import UnsupportedError
from solvers.models.age_replacement.simulator import AgeReplacementSampler
from solvers.models.cumulative_damage.simulator import DamageSampler
from solvers.models.minimal_repair.simulator import MinimalRepairSampler
from solvers.models.shock_cost.simulator import ShockCostSampler
from solvers.numerics.arrays import Floats
from solvers.progress import portion, report
from solvers.questions.requests import CostQuestion, EvaluateRequest, OptimizeRequest, Question

_LEAST_BASELINE_SIZE = 1_000_000
_NO_VARIANCE = 2.000001  # a tail index
_CURVE_SIZE = 2_000_000


def optimize(request: OptimizeRequest, space: PolicySpace) -> Answer:
    with np.errstate(all="ignore"):
        run = _Run(request, request.fixed.boundary)
        options = request.simulation
        with portion(0, 0.6):
            survey = Survey(run.sampler, space, options.seed, options.precision)
            found = Search(survey, options).run()
        point, horizon = found.point, survey.horizon
        outcome = _outcome(survey, found, has_boundary=request.fixed.boundary is not None)
        if horizon and outcome != "at_bound":
            cap, near = getattr(survey.reach, horizon), found.near_optimal[horizon]
            if near.max == cap < space.range(horizon)[1]:
                run.notices.append(doubts.no_minimum(horizon, cap))
        run.searched_heavy_tail = run.sampler.tail_index(survey.reach) <= _NO_VARIANCE
        del survey
        with portion(0.6, 1):
            return run.answer(point, outcome, space.free, found, space.max_risk)


def evaluate(request: EvaluateRequest) -> Answer:
    point, limits = request.policy.point(), request.model.limits()
    used = tuple(limit for limit in limits if math.isfinite(getattr(point, limit)))
    with np.errstate(all="ignore"):
        return _Run(request, request.policy.boundary).answer(point, "evaluated", used or limits)


def sampler_for(request: Question, boundary: Boundary | None = None) -> Sampler:
    model = request.model
    match model.kind:
        case "cumulative_damage":
            return DamageSampler(model, boundary)
        case "shock_cost":
            return ShockCostSampler(model, request.timing)
        case "minimal_repair":
            return MinimalRepairSampler(model, request.timing)
        case "age_replacement":
            return AgeReplacementSampler(model, request.timing)
        case "cost_ratio":
            raise UnsupportedError("A cost_ratio table cannot be simulated.", ("method",))
    assert_never(model)


class _Run:
    """Prices a policy on fresh cycles, and gathers the rest of the answer."""

    def __init__(self, request: CostQuestion, boundary: Boundary | None) -> None:
        self._request, self._options, self._boundary = request, request.simulation, boundary
        self.sampler = sampler_for(request, boundary)
        self.notices: list[Notice] = request.model.notices()
        self.searched_heavy_tail = False
        report(0, is_long=True)

    def answer(
        self,
        point: Point,
        outcome: Outcome,
        limits: tuple[Limit, ...],
        found: Found | None = None,
        max_risk: float | None = None,
    ) -> Answer:
        options, estimate = self._options, Estimate(self.sampler)
        chunks = Chunks(self.sampler, point, options.seed, Stage.PRICE)
        most = most_shocks(options)
        with portion(0, 0.85):
            run_until_precise(estimate, chunks, options.precision, options.max_cycles, most)
        priced = estimate.priced()
        require_bounded(priced, "policy" if found is None else "model")
        self.notices += doubts.about_interval(estimate, options.precision)
        if chunks.size >= most:
            message = (
                f"Sampling stopped at its limit of {most:,} shocks. "
                "A simulation.max_cycles far above the default raises that limit."
            )
            self.notices.append(Notice(code="shock_limit", message=message))
        if self.searched_heavy_tail or _is_heavy_tailed(self.sampler, estimate, chunks):
            self.notices.append(doubts.HEAVY_TAIL)
        if found and max_risk is not None:
            self.notices += doubts.about_risk(estimate, max_risk, found.last_cycles)
        with portion(0.85, 0.95):
            is_baseline = point == Point() and self._boundary is None
            baseline = priced if is_baseline else self._baseline(chunks.size)
        if baseline and self._request.model.kind == "minimal_repair":
            # That model's mean life includes its time out of service.
            baseline = replace(baseline, availability=None)
        curves = None
        if self._request.curve:
            with portion(0.95, 0.95):
                curves = {limit: self._curve(point, limit) for limit in limits}
        facts = SimulationFacts(
            seed=options.seed,
            cycles=estimate.cycles,
            failures=estimate.failures,
            stopped_by="precision" if estimate.is_within(options.precision) else "max_cycles",
            search=options.search if found else None,
            search_cycles=found.cycles if found else 0,
            run_to_failure_error=baseline.error if baseline else None,
        )
        report(1, priced.rate)
        return build_answer(
            point,
            priced,
            baseline,
            outcome,
            self.notices,
            found.near_optimal if found else {},
            curves,
            simulation=facts,
            boundary=self._boundary,
        )

    def _baseline(self, policy_size: int) -> CostRateEstimate | None:
        """Run to failure, on a fraction of the effort that the policy took."""
        options, sampler = self._options, sampler_for(self._request)
        estimate, chunks = Estimate(sampler), Chunks(sampler, Point(), options.seed, Stage.BASELINE)
        effort = max(policy_size / 8, _LEAST_BASELINE_SIZE)
        try:
            run_until_precise(
                estimate, chunks, options.precision, options.max_cycles, effort, is_answer=False
            )
        except EndlessError:
            pass
        else:
            priced = estimate.priced()
            if math.isfinite(priced.rate) and not _is_heavy_tailed(sampler, estimate, chunks):
                return priced
        self.notices.append(doubts.NO_BASELINE)
        return None

    def _curve(self, point: Point, limit: Limit) -> tuple[CurvePoint, ...]:
        options, axis = self._options, LIMITS.index(limit)
        try:
            survey = Survey(
                self.sampler, PolicySpace((limit,), point), options.seed, options.precision
            )
        except EndlessError:
            return ()
        cycles = int(min(max(_CURVE_SIZE / survey.size_each, 48), options.max_cycles, 200_000))

        def rates(values: Floats) -> Floats:
            # Every call draws the same paths, so the curve is smooth.
            grid_points, places = np.unique(
                np.minimum(values, survey.reach[axis]), return_inverse=True
            )
            chunks = Chunks(
                self.sampler, survey.reach, options.seed, Stage.CURVE, size_each=survey.size_each
            )
            return Table(through(point, {axis: grid_points}), chunks, cycles).rates.ravel()[places]

        grid_points, size = survey.grid[axis], self._request.curve
        if not np.any((grid_points > 0) & (grid_points < math.inf)):
            return ()
        curve = sample_curve(rates, grid_points, point[axis], size, whole=limit == "N")
        return tuple(each for each in curve if each.value <= survey.reach[axis])


def _is_heavy_tailed(sampler: Sampler, estimate: Estimate, chunks: Chunks) -> bool:
    """A sample often looks calm when it is not, so the laws are asked too."""
    by_law = sampler.tail_index(chunks.reach) <= _NO_VARIANCE
    return by_law or estimate.is_dominated or chunks.redrawn


def _outcome(survey: Survey, found: Found, *, has_boundary: bool) -> Outcome:
    if found.point == Point() and not has_boundary:
        return "run_to_failure"
    for limit in survey.space.free:
        value, (low, high) = getattr(found.point, limit), survey.range(limit)
        if value == high < math.inf or value == low > (limit == "N"):
            return "at_bound"
    return "at_bound" if found.held_by_risk else "optimal"
