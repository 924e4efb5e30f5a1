"""B-lives and reliability, with likelihood-ratio bounds.

The bounds on a quantity are its least and greatest values over the laws whose deviance,
2·(maximum − log-likelihood), is at most χ²(1) = z². That is the same as the profile likelihood
interval (Meeker and Escobar, 1998, chapter 8). They are found by sequential quadratic programming
within a moving trust region, in coordinates that make Wald's region the unit ball.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from solvers.fitting.likelihood import Estimate
from solvers.fitting.newton import jacobian
from solvers.laws.distributions import Distribution
from solvers.numerics.arrays import Floats
from solvers.numerics.normal_scores import two_sided_score
from solvers.schema import Frozen

Quantity = Callable[[Distribution], float]

# Lengths are in half-widths of Wald's interval. A region that reaches this far has no end.
_FARTHEST = 1000.0
# The search's own tolerance; and how near the edge it must end, or how little a round may gain.
_TOLERANCE, _ON_EDGE = 1e-9, 1e-5
# With few failures the region is far from a ball, and a long step can land on its wrong side.
_FIRST_RADIUS = 1.0
# Most bounds take one round of under ten iterations, and one with a single failure some ten rounds.
_MOST_ITERATIONS, _MOST_ROUNDS = 30, 40
# Stands for the logarithm of 0 or of infinity: just beyond those of all floats.
_LOG_LIMIT = 750.0
# A probability whose quantile is, for a law with a location, as good as that location.
_ONSET = 1e-12


class QuantileInterval(Frozen):
    """A B-life: the age by which a share of units have failed."""

    probability: float
    """That share."""
    estimate: float | None
    """The age, according to the fit; null if it is too large for a number."""
    low: float
    """Its lower confidence limit; 0 if none was found."""
    high: float | None
    """Its upper confidence limit; null if none was found."""


class ReliabilityInterval(Frozen):
    """The chance that a new unit outlives an age."""

    age: float
    """That age."""
    estimate: float
    """The chance, according to the fit."""
    low: float
    """Its lower confidence limit; 0 if none was found."""
    high: float
    """Its upper confidence limit; 1 if none was found."""


@np.errstate(all="ignore")
def quantile_intervals(
    estimate: Estimate, probabilities: Sequence[float], confidence: float
) -> tuple[QuantileInterval, ...]:
    region, intervals = LikelihoodRegion(estimate, confidence), []
    for probability in probabilities:
        quantity = _log_quantile(probability)
        logs = [region.extreme(quantity, side)[0] for side in (-1, 1)]
        low, high = np.exp(logs).tolist()
        age = float(estimate.distribution.ppf(np.array(probability)))
        intervals.append(
            QuantileInterval(
                probability=probability,
                estimate=age if age < math.inf else None,
                low=low if low < math.inf else 0.0,
                high=high if high < math.inf else None,
            )
        )
    return tuple(intervals)


@np.errstate(all="ignore")
def reliability_intervals(
    estimate: Estimate, ages: Sequence[float], confidence: float
) -> tuple[ReliabilityInterval, ...]:
    region, law = LikelihoodRegion(estimate, confidence), estimate.distribution

    @cache
    def outermost(probability: float, side: int) -> Floats | None:
        return region.extreme(_log_quantile(probability), -side)[1]

    def limit(age: float, side: int) -> float:
        # No chance is lower than 0 or higher than 1, to the last digit.
        if not age or float(law.sf(np.array(age))) == (side < 0):
            return float(not age or side < 0)
        quantity, start = _log_hazard(age), None
        value = quantity(law)
        if not math.isfinite(value) or law.support()[0] > 0:
            # A hazard of 0, as before a location, has no slope to follow. The law whose failures
            # begin earliest, or latest, shows whether any has a hazard there, or any has none.
            offset = outermost(_ONSET if value < math.inf else 1 - _ONSET, side)
            if offset is not None and not math.isfinite(there := quantity(region.law(offset))):
                return float(there < 0)
            start = None if math.isfinite(value) else offset
        return float(np.exp(-np.exp(region.extreme(quantity, side, start)[0])))

    return tuple(
        ReliabilityInterval(
            age=age, estimate=float(law.sf(np.array(age))), low=limit(age, 1), high=limit(age, -1)
        )
        for age in ages
    )


class LikelihoodRegion:
    """The laws that a likelihood-ratio test does not reject, as offsets [coordinate] from a fit."""

    def __init__(self, estimate: Estimate, confidence: float) -> None:
        self._estimate, self._score = estimate, two_sided_score(confidence)
        self._axes = self._score * np.linalg.cholesky(estimate.covariance)

    def law(self, offset: Floats) -> Distribution:
        return self._estimate.space.law(self._estimate.point + self._axes @ offset)

    def slack(self, offset: Floats) -> float:
        """Positive inside. The arsinh makes a deviance that grows exponentially nearly linear."""
        estimate = self._estimate
        drop = estimate.log_likelihood - estimate.surface(estimate.point + self._axes @ offset)
        return math.asinh(1) - min(math.asinh(2 * drop / self._score**2), _LOG_LIMIT)

    def extreme(
        self, quantity: Quantity, side: int, start: Floats | None = None
    ) -> tuple[float, Floats | None]:
        """The least (`side` −1) or greatest (1) value, and its offset; ±∞ and None if not found."""

        def gain(offset: Floats) -> float:
            try:
                value = quantity(self.law(offset))
            except (ArithmeticError, ValueError):
                return -_LOG_LIMIT
            return side * min(max(value, -_LOG_LIMIT), _LOG_LIMIT)

        centre = np.zeros(self._estimate.point.size)
        if not centre.size:
            return quantity(self._estimate.distribution), centre
        slope = jacobian(gain, centre if start is None else start)
        if not slope.any():
            # The free parameters have no say in it, or it is beyond the range of a float.
            value = quantity(self._estimate.distribution)
            return (value, centre) if math.isfinite(value) else (side * math.inf, None)
        offset = (
            self._pulled_inside(centre, slope / np.linalg.norm(slope)) if start is None else start
        )
        if start is None and gain(offset) < gain(centre):
            offset = centre
        radius = _FIRST_RADIUS
        for _ in range(_MOST_ROUNDS):
            size = float(np.linalg.norm(jacobian(gain, offset)))
            if not size or radius < _ON_EDGE or np.abs(offset).max() > _FARTHEST:
                break
            reached, converged = self._ascend(gain, size, offset, radius)
            gained = (gain(reached) - gain(offset)) / size
            if converged and gained > -_ON_EDGE and self.slack(reached) < _ON_EDGE:
                is_free = np.abs(reached - offset).max() < 0.99 * radius
                if is_free or gained * size < _ON_EDGE:
                    return side * gain(reached), reached
            offset, radius = (reached, 2 * radius) if gained > 0 else (offset, radius / 4)
        return side * math.inf, None

    def _ascend(
        self, gain: Callable[[Floats], float], size: float, offset: Floats, radius: float
    ) -> tuple[Floats, bool]:
        """A point of the region near `offset`, and whether it is the best within that box."""
        from scipy.optimize import minimize

        edge = {"type": "ineq", "fun": self.slack, "jac": lambda at: jacobian(self.slack, at)}
        found = minimize(  # type: ignore[call-overload]
            lambda at: -gain(at) / size,
            offset,
            jac=lambda at: -jacobian(gain, at) / size,
            method="SLSQP",
            bounds=[(each - radius, each + radius) for each in offset.tolist()],
            constraints=edge,
            options={"ftol": _TOLERANCE, "maxiter": _MOST_ITERATIONS},
        )
        if not np.isfinite(found.x).all():
            return offset, False
        reached = self._pulled_inside(offset, found.x)
        return reached, bool(found.success) and reached is found.x

    def _pulled_inside(self, inside: Floats, offset: Floats) -> Floats:
        for _ in range(_MOST_ITERATIONS):
            if self.slack(offset) > -_ON_EDGE:
                return offset
            offset = inside + 0.7 * (offset - inside)
        return inside


def _log_quantile(probability: float) -> Quantity:
    return lambda law: float(np.log(law.ppf(np.array(probability))))


def _log_hazard(age: float) -> Quantity:
    return lambda law: float(np.log(law.cumulative_hazard(np.array(age))))
