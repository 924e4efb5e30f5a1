"""How sure is the policy? The optimum under fitted laws, and a bootstrap of it.

Each replicate refits the laws to other records that might have been seen, and optimises again. The
spread of those optima gives the intervals. Pricing each of them under the fit itself shows what a
policy loses, on average, by being chosen from records of this size (Léger and Cléroux, 1992).
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from solvers.core.answers import Answer, Notice
from solvers.core.measures import MeasuredIn
from solvers.core.method import SimulationOptions
from solvers.core.policy import Choice, Limit, Policy, Timing, whole
from solvers.errors import InputError
from solvers.fitting.gaps import Laws, fill, gaps
from solvers.fitting.replicates import Replicates, replicate
from solvers.numerics.arrays import Floats
from solvers.progress import portion
from solvers.questions.requests import Bounds, OptimizeRequest
from solvers.questions.solve import optimize
from solvers.schema import MOST_NAMES, Frozen, Probability
from solvers.validation import validate

Refit = Callable[[np.random.Generator], Laws | None]
"""Resamples the records and fits them again; None if that sample cannot be fitted."""

# A larger share of failed samples could hold a whole tail of a 95% interval.
_TOLERATED_LOSS = 0.02


class Bootstrap(Frozen):
    """How to measure the uncertainty of a fitted policy."""

    samples: Annotated[int, Field(strict=True, ge=0, le=10_000), BeforeValidator(whole)] = 200
    """How many times to resample, refit and optimise: at least 20, or 0 for the optimum alone."""
    seed: Annotated[int, Field(strict=True, ge=0, lt=2**63), BeforeValidator(whole)] = 0
    """The same request with the same seed gives the same answer."""

    @model_validator(mode="after")
    def _enough(self) -> Self:
        if 0 < self.samples < 20:
            message = "Give at least 20 samples for an interval, or 0 for the optimum alone."
            raise InputError(message, ("samples",))
        return self


class PolicyQuestion(Frozen):
    """The fields with which a fit also asks for the best policy."""

    model: dict[str, Any] | None = None
    """A model as for `optimize`, with the fitted part left out: `lifetime`; `shocks` and
    `damage`; or `process`. The answer then holds the best policy under the best fit, and how sure
    it is."""
    optimize: Annotated[tuple[Choice, ...], Field(min_length=1, max_length=MOST_NAMES)] | None = (
        None
    )
    """The limits to choose. By default, every limit that the model has and `fixed` does not."""
    fixed: Policy = Policy()
    """Limits that apply but are not to be chosen."""
    bounds: dict[Limit, Bounds] = Field(default_factory=dict)
    """The values allowed for each optimised limit."""
    max_failure_probability: Probability | None = None
    """The highest acceptable probability that a cycle ends in failure."""
    timing: Timing = "at_age"
    """Replace on reaching the age T, or (`shock_cost` only) at the first shock after it."""
    simulation: SimulationOptions = SimulationOptions()
    """How to simulate, for a model that has no analytic method."""
    bootstrap: Bootstrap = Bootstrap()
    """How to measure the uncertainty of the policy."""
    confidence: Annotated[float, Field(strict=True, ge=0.5, le=0.999)] = 0.95
    """The level of every interval in the answer."""
    measured_in: MeasuredIn = None

    @model_validator(mode="after")
    def _options_have_a_model(self) -> Self:
        for name in (*_PASSED_ON, "bootstrap"):
            default = PolicyQuestion.model_fields[name].get_default(call_default_factory=True)
            if self.model is None and getattr(self, name) != default:
                raise InputError(f"`{name}` is about the policy, so it needs a `model`.", (name,))
        return self

    def question(self, laws: Laws) -> OptimizeRequest:
        """The optimize request with the laws in the model's gaps. Its paths are this request's."""
        options = {name: getattr(self, name) for name in (*_PASSED_ON, "measured_in")}
        return validate(OptimizeRequest, {"model": fill(self.model or {}, laws), **options})


_PASSED_ON = ("optimize", "fixed", "bounds", "max_failure_probability", "timing", "simulation")


class LimitInterval(Frozen):
    """Where the best value of one limit may lie."""

    low: float | None
    """The lower end; null is "never"."""
    high: float | None
    """The upper end; null is "never"."""
    never_share: float
    """The share of the samples whose best policy does not use this limit."""


class CostInterval(Frozen):
    """Where the best cost rate may lie."""

    low: float
    """The lower end."""
    high: float
    """The upper end."""


class Uncertainty(Frozen):
    """How much the policy depends on the luck of the records."""

    limits: dict[Limit, LimitInterval]
    """A percentile interval for each optimised limit; none for a boundary."""
    cost_rate: CostInterval
    """A percentile interval for the best cost rate."""
    expected_cost_rate: float | None
    """The expected cost of acting on the estimate: the mean cost rate, under the best fit, of the
    samples' policies. Null if one of them has no finite cost."""
    expected_excess: float | None
    """That rate less the optimum's: about what more records could save per unit time."""
    confidence: float
    """The level of the intervals."""
    samples: int
    """How many samples gave a policy."""
    failed_samples: int
    """How many others could not be fitted or optimised, and are left out."""
    seed: int
    """The seed; the same request with it gives the same answer."""


class FittedPolicy(Frozen):
    """The best policy under the best fit, and how sure it is."""

    model: dict[str, Any]
    """The model with the fitted laws in it, ready for `optimize` or any other route."""
    optimum: Answer
    """What `optimize` answers for that model."""
    uncertainty: Uncertainty | None
    """The bootstrap; null if no samples were asked for, or most of them failed."""
    warnings: tuple[Notice, ...]
    """Anything that weakens the intervals."""


def fitted_policy(request: PolicyQuestion, laws: Laws, refit: Refit | None) -> FittedPolicy | None:
    """The policy block, or None if the request has no model.

    `laws` holds the best fits. Without `refit` there is no bootstrap.
    """
    if request.model is None:
        return None
    question = request.question(laws)
    samples = request.bootstrap.samples if refit else 0
    with portion(0, 1 / (samples + 1)):
        optimum = optimize(question)
    notices = [
        Notice(
            code="fit_not_used",
            message=f"The policy does not use the fitted {name}: the model has its own, or none.",
        )
        for name in laws
        if name not in gaps(request.model, laws)
    ]
    uncertainty = None
    if refit and samples:

        def resample(rng: np.random.Generator) -> OptimizeRequest | None:
            refitted = refit(rng)
            return None if refitted is None else request.question(refitted)

        with portion(1 / (samples + 1), 1):
            replicates = replicate(question, resample, samples, request.bootstrap.seed)
        if 2 * replicates.cost_rates.size > samples:
            uncertainty = _summarise(request, optimum, replicates)
        notices += _diagnostics(request, replicates.cost_rates.size)
    return FittedPolicy(
        model=fill(request.model, laws),
        optimum=optimum,
        uncertainty=uncertainty,
        warnings=tuple(notices),
    )


def draw_by_aic(aics: Sequence[float], rng: np.random.Generator) -> int:
    """The index of a candidate, by Akaike weight, so that doubt about the family counts too."""
    weights = np.exp((min(aics) - np.array(aics)) / 2)
    return int(rng.choice(weights.size, p=weights / weights.sum()))


def _summarise(request: PolicyQuestion, optimum: Answer, replicates: Replicates) -> Uncertainty:
    limits, used = {}, replicates.cost_rates.size
    for limit, values in replicates.limits.items():
        low, high = (
            end if end < math.inf else None
            for end in _percentile_interval(values, request.confidence)
        )
        never = float(np.isinf(values).mean())
        limits[limit] = LimitInterval(low=low, high=high, never_share=never)
    cheap, dear = _percentile_interval(replicates.cost_rates, request.confidence)
    excess = float(np.mean(replicates.rates_under_fit - optimum.cost_rate))
    if request.max_failure_probability is None:
        # Nothing beats the optimum but rounding, unless it breaks a cap that the optimum keeps.
        excess = max(excess, 0.0)
    return Uncertainty(
        limits=limits,
        cost_rate=CostInterval(low=cheap, high=dear),
        expected_cost_rate=optimum.cost_rate + excess if excess < math.inf else None,
        expected_excess=excess if excess < math.inf else None,
        confidence=request.confidence,
        samples=used,
        failed_samples=request.bootstrap.samples - used,
        seed=request.bootstrap.seed,
    )


def _percentile_interval(values: Floats, confidence: float) -> tuple[float, float]:
    """Order statistics, never values between two: a count stays whole, and "never" stays never."""
    rank = max(int((len(values) + 1) * (1 - confidence) / 2 + 1e-9), 1)
    ordered = sorted(values.tolist())
    return ordered[rank - 1], ordered[-rank]


def _diagnostics(request: PolicyQuestion, used: int) -> Iterator[Notice]:
    asked = request.bootstrap.samples
    if asked - used > _TOLERATED_LOSS * asked:
        effect = "the intervals are too narrow" if 2 * used > asked else "there are no intervals"
        message = (
            f"{asked - used} of {asked} samples could not be fitted or optimised, so {effect}. "
            "The records are too few to be sure of this policy, or its constraints too tight."
        )
        yield Notice(code="bootstrap_failures", message=message)
    needed = math.ceil(2 / (1 - request.confidence) - 1 - 1e-9)
    if asked < needed:
        message = (
            f"{asked} samples cannot reach a confidence of {request.confidence:g}, so the "
            f"intervals are too narrow. Ask for at least {needed}."
        )
        yield Notice(code="few_samples", message=message)
