"""The gamma distribution."""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator
from scipy import special

from solvers.laws.distributions.base import BaseDistribution, Size, require_one_of
from solvers.laws.distributions.inversion import invert_cumulative_hazard
from solvers.laws.distributions.tails import gamma_tail_ratio
from solvers.laws.elementwise import elementwise
from solvers.numerics.arrays import Floats
from solvers.schema import Positive

# From this cumulative hazard on, a continued fraction replaces a tail that will soon underflow.
_FAR = 200.0
# Up to this cumulative hazard, H = −log(1 − F) loses less than a digit to the rounding of F, which
# scipy finds more quickly than 1 − F.
_EARLY = 3.0


class Gamma(BaseDistribution):
    """The gamma distribution, with mean shape·scale."""

    kind: Literal["gamma"] = "gamma"
    """The kind of distribution."""
    shape: Positive
    """Above 1 the hazard rises; below 1 it falls."""
    scale: Positive | None = None
    """The mean divided by the shape. Give this or the rate."""
    rate: Positive | None = None
    """1/scale. Give this or the scale."""

    @model_validator(mode="after")
    def _check_scale(self) -> Self:
        require_one_of(self, "scale", "rate")
        return self

    @property
    def _scale(self) -> float:
        if self.scale is not None:
            return self.scale
        assert self.rate is not None
        return 1 / self.rate

    def _standardise(self, x: Floats) -> Floats:
        return np.maximum(x, 0.0) / self._scale

    @elementwise
    def cdf(self, x: Floats) -> Floats:
        # For tiny shapes scipy's value can round to just above 1.
        return np.minimum(special.gammainc(self.shape, self._standardise(x)), 1.0)

    @elementwise
    def sf(self, x: Floats) -> Floats:
        return np.asarray(special.gammaincc(self.shape, self._standardise(x)), np.float64)

    @elementwise
    def log_pdf(self, x: Floats) -> Floats:
        y = self._standardise(x)
        constant = special.gammaln(self.shape) + np.log(self._scale)
        value = special.xlogy(self.shape - 1, y) - y - constant
        return np.where((x < 0) | np.isinf(y), -np.inf, value)

    @elementwise
    def cumulative_hazard(self, x: Floats) -> Floats:
        h = -np.log1p(-self.cdf(x))
        if (late := h > _EARLY).any():
            h[late] = -np.log(self.select(late).sf(x[late]))
            if (far := h > _FAR).any():
                law = self.select(far)
                h[far] = np.log(law._far_hazard(x[far])) - law.log_pdf(x[far])
        return h

    @elementwise
    def hazard(self, x: Floats) -> Floats:
        survival = self.sf(x)
        hazard = self.pdf(x) / survival
        if (far := survival < np.exp(-_FAR)).any():
            hazard[far] = self.select(far)._far_hazard(x[far])
        return hazard

    def _far_hazard(self, x: Floats) -> Floats:
        y = self._standardise(x)
        return np.where(np.isinf(y), 1.0, gamma_tail_ratio(self.shape, y) / y) / self._scale

    @elementwise
    def inverse_cumulative_hazard(self, h: Floats) -> Floats:
        x = np.empty_like(h)
        near = h < np.log(2)
        x[near] = special.gammaincinv(self.select(near).shape, -np.expm1(-np.maximum(h[near], 0.0)))
        x[~near] = special.gammainccinv(self.select(~near).shape, np.exp(-h[~near]))
        x *= self._scale
        if (far := (h > _FAR) & np.isfinite(h)).any():
            # For one law only: no search over columns goes this far.
            brackets = self._scale * (self.shape + _FAR * np.logspace(0, 8, 17))
            x[far] = invert_cumulative_hazard(self, h[far], brackets)
        return x

    def expectation(self) -> float:
        return self.shape * self._scale

    @elementwise
    def limited_mean(self, x: Floats) -> Floats:
        """mean·P(shape + 1, x/scale) + x·S(x), with the regularised incomplete gamma P."""
        below = self.expectation() * special.gammainc(self.shape + 1, self._standardise(x))
        return np.where(np.isposinf(x), below, below + x * self.sf(x))

    def gamma_form(self) -> tuple[float, float]:
        return self.shape, self._scale

    def sample(self, rng: np.random.Generator, size: Size) -> Floats:
        return rng.gamma(self.shape, self._scale, size)
