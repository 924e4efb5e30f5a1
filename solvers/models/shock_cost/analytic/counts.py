"""The number N of shocks by each age: its first two moments, and the ages that resolve it."""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy import special

from solvers.errors import UnsupportedError
from solvers.laws.arrivals import PoissonArrivals, RenewalArrivals
from solvers.laws.distributions import BaseDistribution, Uniform
from solvers.laws.intensity import ConstantIntensity, Intensity
from solvers.laws.shocks import MixedPoissonShocks, PoissonShocks, RenewalShocks, Shocks
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.gamma import gamma_below
from solvers.numerics.quadrature import Panels
from solvers.numerics.series import Series
from solvers.numerics.tolerances import TIE
from solvers.progress import report

BATCH_VALUES = 500_000
"""A bound on memory: the floats in a table [count, age] that is made at once."""
# Bounds on work. Each edge that follows a ripple of the mean count adds a panel to the mesh, each
# listed jump adds two, and each row is worked out at every node.
_MOST_RIPPLE_EDGES, _MOST_LISTED_JUMPS, _MOST_ROWS = 1500, 1000, 40_000
# Rows are made this many at a time, to stop soon after the last that any age reaches.
_ROWS_AT_ONCE = 64
_BLOCK_WIDTH = 0.7  # in standard deviations of the count


class Counts(ABC):
    """A shock process, seen as a count."""

    variation = 1.0
    """The standard deviation of a count, over the root of its mean; 1 for Poisson shocks."""
    oldest = math.inf
    """The age beyond which the moments may overflow."""
    resolution = 1e-14
    """The smallest probability that is not noise."""

    def __init__(self, shocks: Shocks, refinement_level: int) -> None:
        self.arrivals = shocks.arrivals()
        self.refinement_level = refinement_level

    @abstractmethod
    def moments(self, ages: Floats) -> tuple[Floats, Floats]:
        """E[N] and E[N(N + 1)/2], each [age]."""

    def rough_second_moment(self, ages: Floats) -> Floats:
        """E[N(N + 1)/2], or a cheap figure that is not far below it."""
        return self.moments(ages)[1]

    @abstractmethod
    def required_edges(self) -> Floats:
        """Ages that must be edges of a mesh that is otherwise geometric."""

    def prob_fewer_than(self, counts: Ints, ages: Floats) -> Floats:
        """The table [count, age] of the probability of fewer than `count` shocks."""
        return self.arrivals.prob_fewer_than(counts, ages, self.refinement_level)

    def jumps(self, last: float) -> Floats:
        """Ages at which a shock, up to the `last`, falls with positive probability."""
        return np.empty(0)

    def error_bound(self, age: float) -> float:
        """A relative error at this age that refining does not reveal."""
        return 0.0

    def blocks(self, last: int) -> Ints:
        """Edges of blocks of counts, up to `last`, within which probabilities are smooth.

        A count's deviation grows as its root, so the edges are evenly spaced in the root.
        """
        step = _BLOCK_WIDTH * self.variation / 2 / 1.5**self.refinement_level
        step = max(step, 0.5 / math.sqrt(last))
        if min(last, 4 * math.sqrt(last) / step) > _MOST_ROWS:
            message = "The unit survives too many shocks for the analytic method."
            raise UnsupportedError(message, ("model", "failure"))
        roots = np.arange(0, math.sqrt(last), step)
        return np.union1d((roots**2).astype(np.int64), [last])


class PoissonCounts(Counts):
    """Poisson counts, whose mean may be multiplied by a frailty."""

    def __init__(
        self,
        shocks: Shocks,
        refinement_level: int,
        intensity: Intensity,
        frailty: BaseDistribution | None,
    ) -> None:
        super().__init__(shocks, refinement_level)
        self.intensity = intensity
        self.frailty = frailty
        leaves = [] if frailty is None else frailty.components()
        self._leaves = [(weight, leaf, PoissonArrivals(intensity, leaf)) for weight, leaf in leaves]
        early, late = intensity.inverse_cumulative(np.array([1e50, 1e100])).tolist()
        # The hazard of a bounded life explodes at one age, which is no place to judge a tail.
        self.oldest = late if late > 1.0001 * early else math.inf

    def moments(self, ages: Floats) -> tuple[Floats, Floats]:
        """With frailty Y and cumulative intensity Λ: E[Y]·Λ, and E[Y]·Λ + E[Y²]·Λ²/2."""
        mean, square = self._frailty_moments
        cumulative = self.intensity.cumulative(ages)
        return mean * cumulative, mean * cumulative + square * cumulative**2 / 2

    def required_edges(self) -> Floats:
        ages = self.intensity.inverse_cumulative(np.geomspace(1e-10, 1e100, 231))
        ages = ages[np.isfinite(ages) & (ages > 0)]
        # Only where the mean count outruns the geometric mesh.
        steep = ages[1:] < 1.4 * ages[:-1]
        return np.concatenate([ages[1:][steep], self.arrivals.kinks(), self._hazard_knots()])

    def prob_fewer_than(self, counts: Ints, ages: Floats) -> Floats:
        if self.frailty is None:
            return super().prob_fewer_than(counts, ages)
        table = np.zeros((counts.size, ages.size))
        for weight, leaf, arrivals in self._leaves:
            if isinstance(leaf, Uniform):
                table += weight * _uniformly_mixed(leaf, counts, self.intensity.cumulative(ages))
            else:
                table += weight * arrivals.prob_fewer_than(counts, ages, self.refinement_level)
        return table

    def _hazard_knots(self) -> Floats:
        if self.intensity.kind != "hazard":
            return np.empty(0)
        return self.intensity.distribution.knots()

    @cached_property
    def _frailty_moments(self) -> tuple[float, float]:
        """E[Y], and E[Y²] = 2∫y·P(Y > y) dy."""
        if self.frailty is None:
            return 1.0, 1.0
        panels = Panels(self.frailty.knots(), 8)
        square = 2 * float(panels.weights @ (panels.nodes * self.frailty.sf(panels.nodes)))
        far = panels.edges[-1:]
        if far[0] ** 2 * self.frailty.sf(far)[0] > 1e-7 * square:
            message = "The analytic method needs a frailty with a lighter tail."
            raise UnsupportedError(message, ("model", "shocks", "frailty"))
        return self.frailty.expectation(), square


def _uniformly_mixed(frailty: Uniform, counts: Ints, means: Floats) -> Floats:
    """`prob_fewer_than` in closed form, since quadrature converges slowly on this frailty.

    With the regularised incomplete gamma functions, ∫₀ˣ Q(n, u) du = x·Q(n, x) + n·P(n + 1, x).
    """
    shapes, means = counts.astype(np.float64), np.clip(means, 1e-100, 1e200)

    def integral(x: Floats) -> Floats:
        passed = special.gammainc(shapes[:, None] + 1, x)
        return x * gamma_below(shapes, x, upper=True) + shapes[:, None] * passed

    low, high = frailty.low * means, frailty.high * means
    return (integral(high) - integral(low)) / (high - low)


class RenewalCounts(Counts):
    """Summed shock by shock while the count is small; after that, mean and variance are linear."""

    def __init__(self, shocks: RenewalShocks, refinement_level: int) -> None:
        super().__init__(shocks, refinement_level)
        self.interval = shocks.interval
        self._mean = self.interval.expectation()
        if math.isinf(self._mean):
            message = "The analytic method needs intervals between shocks with a finite mean."
            raise UnsupportedError(message, ("model", "shocks", "interval"))
        self.variation = min(self.interval.spread() / self._mean, 1.0)
        atoms = self.interval.atoms()[0].size
        self._has_atoms = atoms > 0
        wanted = 2 / max(self.variation, 0.03) ** 2
        self._summed = int(256 if atoms > 1 else max(wanted, 512)) << refinement_level
        if self.interval.gamma_form() is None:
            self.resolution = 1e-9

    def moments(self, ages: Floats) -> tuple[Floats, Floats]:
        if self._is_summed(float(ages.max(initial=0))):
            return self._sum(ages)
        start, mean, variance, growth = self._linear_regime
        elapsed = ages - start
        means = mean + elapsed / self._mean
        pairs = (variance + growth * elapsed + means**2 + means) / 2
        if (early := elapsed < 0).any():
            means[early], pairs[early] = self._sum(ages[early])
        return means, pairs

    def rough_second_moment(self, ages: Floats) -> Floats:
        return (1 + ages / (self.arrivals.typical(1) or self._mean)) ** 2

    def required_edges(self) -> Floats:
        edges = [self.arrivals.kinks(), self.interval.knots()[::3]]
        if 0 < self.variation < 0.6:
            # Regular shocks leave ripples in the count until their spread fills an interval.
            step = 0.75 * self.variation
            roots = np.arange(0, min(1 / self.variation, _MOST_RIPPLE_EDGES * step), step)
            edges.append(self._mean * roots**2)
        return np.concatenate(edges)

    def jumps(self, last: float) -> Floats:
        counts = np.arange(1, int(min(self._summed, last)) + 1)
        return RenewalArrivals(self.interval).sums.jumps(counts, _MOST_LISTED_JUMPS)

    def error_bound(self, age: float) -> float:
        # Past the listed jumps a staircase is taken as a slope, which is out by up to a shock.
        stepped = self._has_atoms and age > 0.9 * self._summed * self._mean
        return 2 * self._mean / age if stepped else 0.0

    @cached_property
    def _series(self) -> Series:
        return Series(self.blocks(self._summed))

    def _is_summed(self, age: float) -> bool:
        """Whether an age is surely before `_linear_regime`, which is dear to find exactly."""
        if age > self._summed * self._mean / 2:
            return False
        return bool(
            self.prob_fewer_than(np.array([self._summed]), np.array([1.1 * age]))[0, 0] > 1 - 1e-11
        )

    def _sum(self, ages: Floats) -> tuple[Floats, Floats]:
        """E[N] = ΣP(N ≥ j) and E[N(N + 1)/2] = Σj·P(N ≥ j), over j ≥ 1."""
        series, moments = self._series, np.zeros((2, ages.size))
        batch = max(1, BATCH_VALUES // series.rows.size)
        for start in range(0, ages.size, batch):
            report()
            part = slice(start, start + batch)
            reached = series.successors(self._reached(series.rows, ages[part]))
            moments[:, part] = reached.sum(axis=0), (series.rows[series.terms] + 1.0) @ reached
        return moments[0], moments[1]

    def _reached(self, counts: Ints, ages: Floats) -> Floats:
        """The table [count, age] of P(N ≥ count), skipping the counts that no age reaches."""
        table = np.zeros((counts.size, ages.size))
        for start in range(0, counts.size, _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            table[rows] = 1 - self.prob_fewer_than(counts[rows], ages)
            if table[rows][-1].max() < self.resolution / 1000:
                break
        return table

    @cached_property
    def _linear_regime(self) -> tuple[float, float, float, float]:
        """The last age that is summed; the mean and variance then; and the variance's slope."""
        ages = (self._summed - 0.5) * self._mean * 0.93 ** np.arange(200)
        for start in ages:
            last = np.array([self._summed])
            if self.prob_fewer_than(last, np.array([start]))[0, 0] > 1 - 1e-10:
                break
        means, pairs = self._sum(np.array([start / 2, start]))
        variances = 2 * pairs - means - means**2
        growth = max(float(variances[1] - variances[0]), 0.0) / (start / 2)
        return float(start), float(means[1]), float(variances[1]), growth


class RegularCounts(RenewalCounts):
    """Shocks at a fixed interval."""

    def moments(self, ages: Floats) -> tuple[Floats, Floats]:
        shocks = np.floor(ages * (1 + 2 * TIE) / self._mean)
        return shocks, shocks * (shocks + 1) / 2

    def prob_fewer_than(self, counts: Ints, ages: Floats) -> Floats:
        return (self.moments(ages)[0] < counts[:, None]).astype(np.float64)

    def jumps(self, last: float) -> Floats:
        return self._mean * np.arange(1.0, min(self._summed, last) + 1)


def counts_of(shocks: Shocks, refinement_level: int) -> Counts:
    if isinstance(shocks, RenewalShocks):
        low, high = shocks.interval.support()
        return (RegularCounts if low == high else RenewalCounts)(shocks, refinement_level)
    if isinstance(shocks, PoissonShocks):
        return PoissonCounts(shocks, refinement_level, ConstantIntensity(rate=shocks.rate), None)
    frailty = shocks.frailty if isinstance(shocks, MixedPoissonShocks) else None
    return PoissonCounts(shocks, refinement_level, shocks.intensity, frailty)
