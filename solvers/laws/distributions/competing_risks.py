"""The least of independent continuous lives: a series system, or competing risks.

Cumulative hazards add, H = ΣHᵢ, and so do hazards. Quantiles come from inverting H, and means
from quadrature of S = e^(−H).
"""

import itertools
import math
from abc import abstractmethod
from functools import lru_cache

import numpy as np
from scipy import special

from solvers.laws.distributions.base import BaseDistribution, Size
from solvers.laws.distributions.inversion import bracketing_points, invert_cumulative_hazard
from solvers.laws.elementwise import elementwise
from solvers.numerics.arrays import Floats
from solvers.numerics.quadrature import fill_geometrically
from solvers.numerics.running_integral import RunningIntegral

# Knots suit four Gauss points to 1e-9, so ten reach rounding.
_GAUSS_ORDER = 10
# e^−40 is 4e-18: an age or an area that is this unlikely, or this small, changes no sum.
_NEGLIGIBLE_HAZARD = 40.0
# Short of 708, where e^(−H) starts to lose digits to underflow.
_LAST_HAZARD = 600.0
# The normal score (a probability of 1e-9) at which a life is taken to set in.
_ONSET_SCORE = -6.0
# Laws are frozen, so their tables are kept here. A request has only a few laws.
_CACHED_LAWS = 64


class _WithoutClosedMean(BaseDistribution):
    """E[min(X, x)] = ∫₀ˣ S by Gauss panels; beyond them S is continued as a power of age."""

    @elementwise
    def limited_mean(self, x: Floats) -> Floats:
        integral = _survival_integral(self)
        area = integral.up_to(np.maximum(x, 0.0))
        last = integral.edges[-1:]
        height = np.exp(np.log(last) - self.cumulative_hazard(last))
        if (far := x > last).any() and height[0] > 0:
            # With S ∝ t^(−β) and β = t·h(t), the rest is last·S(last)·∫e^((1 − β)u)du.
            growth, span = 1 - (last * self.hazard(last)).item(), np.log(x[far]) - np.log(last)
            whole = -1 / growth if growth < -1e-12 else math.inf
            rest = np.where(np.isinf(span), whole, span * special.exprel(growth * span))
            area[far] += height * rest
        return np.minimum(area, x)

    def expectation(self) -> float:
        return float(self.limited_mean(np.array(np.inf)))


@lru_cache(_CACHED_LAWS)
def _survival_integral(law: BaseDistribution) -> RunningIntegral:
    """∫S on the law's knots, and on past them for as long as a heavy tail adds to it."""
    knots = law.knots()
    decades = 10 ** np.arange(math.log10(knots[-1]) + 1, 300)
    hazards, median = law.cumulative_hazard(decades), law.ppf(np.array([0.5]))
    adds = np.log(decades) - hazards > np.log(median) - _NEGLIGIBLE_HAZARD
    last = np.flatnonzero(adds & (hazards < _LAST_HAZARD)).max(initial=-1)
    edges = fill_geometrically(np.append(knots, decades[: last + 2]))
    return RunningIntegral.by_gauss(law.sf, edges, _GAUSS_ORDER)


class CompetingRisks(_WithoutClosedMean):
    """min(X₁, …, Xₙ) for independent Xᵢ with no atoms."""

    @abstractmethod
    def lives(self) -> tuple[BaseDistribution, ...]:
        """The distributions of the Xᵢ."""

    @elementwise
    def cumulative_hazard(self, x: Floats) -> Floats:
        return sum((life.cumulative_hazard(x) for life in self.lives()), np.zeros_like(x))

    @elementwise
    def hazard(self, x: Floats) -> Floats:
        return sum((life.hazard(x) for life in self.lives()), np.zeros_like(x))

    @elementwise
    def log_pdf(self, x: Floats) -> Floats:
        # f = Σ fᵢ·Π Sⱼ over j ≠ i, in logarithms, as a hazard may underflow.
        log_density, total = np.full_like(x, -np.inf), np.zeros_like(x)
        for life in self.lives():
            h = life.cumulative_hazard(x)
            log_density, total = np.logaddexp(log_density - h, life.log_pdf(x) - total), total + h
        return log_density

    @elementwise
    def inverse_cumulative_hazard(self, h: Floats) -> Floats:
        return invert_cumulative_hazard(self, h, _brackets(self))

    def sample(self, rng: np.random.Generator, size: Size) -> Floats:
        least = np.full(size, np.inf)
        for life in self.lives():
            np.minimum(least, life.sample(rng, size), out=least)
        return least

    def support(self) -> tuple[float, float]:
        lows, highs = zip(*(life.support() for life in self.lives()), strict=True)
        return min(lows), min(highs)

    def breakpoints(self) -> Floats:
        points = np.unique(np.concatenate([life.breakpoints() for life in self.lives()]))
        return points[points <= self.support()[1]]

    def gamma_form(self) -> tuple[float, float] | None:
        forms = [life.gamma_form() for life in self.lives()]
        rates = [1 / form[1] for form in forms if form is not None and form[0] == 1]
        return (1.0, 1 / math.fsum(rates)) if len(rates) == len(forms) else None

    def power_tail(self) -> tuple[float, float] | None:
        tails = [tail for life in self.lives() if (tail := life.power_tail()) is not None]
        if len(tails) < len(self.lives()):
            return None
        return math.fsum(power for power, _ in tails), math.fsum(log for _, log in tails)

    def spread(self) -> float:
        # A narrow life makes a narrow peak, unless no unit lasts long enough to meet it.
        onsets = np.concatenate([life.quantiles(np.array([_ONSET_SCORE])) for life in self.lives()])
        met = self.cumulative_hazard(onsets) < _NEGLIGIBLE_HAZARD
        spreads = [life.spread() for life in itertools.compress(self.lives(), met)]
        return min([super().spread(), *spreads])

    def knots(self) -> Floats:
        own = super().knots()
        theirs = np.concatenate([life.knots() for life in self.lives()])
        return np.union1d(own, theirs[theirs < own[-1]])

    def components(self) -> list[tuple[float, BaseDistribution]]:
        return list(_smooth_components(self))


@lru_cache(_CACHED_LAWS)
def _brackets(law: CompetingRisks) -> Floats:
    return np.concatenate([bracketing_points(life) for life in law.lives()])


class _SeriesSystem(CompetingRisks):
    """The least of lives that are not mixtures."""

    members: tuple[BaseDistribution, ...]

    def lives(self) -> tuple[BaseDistribution, ...]:
        return self.members

    def components(self) -> list[tuple[float, BaseDistribution]]:
        return [(1.0, self)]

    def onsets(self) -> Floats:
        """The ages at which a life sets in abruptly, while the others are already at risk."""
        widest = max(life.spread() for life in self.members)
        ages = [life.support()[0] for life in self.members]
        for life in self.members:
            onset, median = life.quantiles(np.array([_ONSET_SCORE, 0.0])).tolist()
            # Seen from the widest life, one that is this narrow and late starts with a corner.
            if life.support()[0] == 0 and onset > median / 2 and life.spread() < widest / 10:
                ages.append(onset)
        hazards, first = np.unique(self.cumulative_hazard(np.array(ages)), return_index=True)
        return np.array(ages)[first][(hazards > 0) & (hazards < _NEGLIGIBLE_HAZARD)]


@lru_cache(_CACHED_LAWS)
def _smooth_components(law: CompetingRisks) -> tuple[tuple[float, BaseDistribution], ...]:
    """The same law as a mixture of parts that are smooth within their supports.

    There is one system for each choice of a component from every life, and it is cut at its onsets.
    """
    parts: list[tuple[float, BaseDistribution]] = []
    for choice in itertools.product(*(life.components() for life in law.lives())):
        weight = math.prod(share for share, _ in choice)
        system = _SeriesSystem(members=tuple(life for _, life in choice))
        if not (cuts := system.onsets()).size:
            parts.append((weight, system))
            continue
        least, greatest = system.support()
        ends = [least, *cuts.tolist(), greatest]
        hazards = [0.0, *system.cumulative_hazard(cuts).tolist(), math.inf]
        for (low, high), (before, after) in zip(
            itertools.pairwise(ends), itertools.pairwise(hazards), strict=True
        ):
            piece = _Truncated(law=system, low=low, high=high, before=before, rise=after - before)
            parts.append((weight * math.exp(-before) * piece.mass, piece))
    return tuple(part for part in parts if part[0] > 0)


class _Truncated(_WithoutClosedMean):
    """A continuous law, given that low < X ≤ high.

    With G(x) = H(x) − H(low), P(X > x) = (e^(−G(x)) − e^(−G(high))) / (1 − e^(−G(high))).
    """

    model_config = BaseDistribution.model_config | {"allow_inf_nan": True}

    law: BaseDistribution
    low: float
    high: float
    before: float
    """H(low)."""
    rise: float
    """G(high)."""

    @property
    def mass(self) -> float:
        """P(X ≤ high | X > low) under the whole law."""
        return -math.expm1(-self.rise)

    def _gained(self, x: Floats) -> Floats:
        """G(x), held within its range."""
        gained = np.clip(self.law.cumulative_hazard(x) - self.before, 0.0, self.rise)
        return np.where(x <= self.low, 0.0, np.where(x >= self.high, self.rise, gained))

    def _share_left(self, gained: Floats) -> Floats:
        """P(X ≤ high | X > x) under the whole law."""
        return -np.expm1(gained - self.rise) if self.rise < math.inf else np.ones_like(gained)

    @elementwise
    def cumulative_hazard(self, x: Floats) -> Floats:
        gained = self._gained(x)
        early = -np.log1p(np.expm1(-gained) / self.mass)
        return np.where(early < 1, early, gained - np.log(self._share_left(gained) / self.mass))

    @elementwise
    def inverse_cumulative_hazard(self, h: Floats) -> Floats:
        early = -np.log1p(self.mass * np.expm1(-np.maximum(h, 0.0)))
        gained = np.where(early < 1, early, -np.logaddexp(-self.rise, math.log(self.mass) - h))
        x = self.law.inverse_cumulative_hazard(self.before + gained)
        x = np.where(h <= 0, self.low, np.where(np.isposinf(h), self.high, x))
        return np.clip(x, self.low, self.high)

    @elementwise
    def hazard(self, x: Floats) -> Floats:
        hazard = self.law.hazard(x) / self._share_left(self._gained(x))
        return np.where(x < self.low, 0.0, np.where(x > self.high, np.inf, hazard))

    @elementwise
    def log_pdf(self, x: Floats) -> Floats:
        value = self.law.log_pdf(x) + self.before - math.log(self.mass)
        return np.where((x < self.low) | (x > self.high), -np.inf, value)

    def support(self) -> tuple[float, float]:
        return self.low, self.high

    def power_tail(self) -> tuple[float, float] | None:
        tail = self.law.power_tail() if self.high == math.inf else None
        return tail and (tail[0], tail[1] + self.before)

    def knots(self) -> Floats:
        own, whole = super().knots(), self.law.knots()
        return np.union1d(own, whole[(whole > self.low) & (whole < own[-1])])
