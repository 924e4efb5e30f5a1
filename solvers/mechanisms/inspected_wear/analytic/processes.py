"""Wear with independent increments, as the solver sees it: X(t) = L(m(t)).

L is a Lévy process that never falls, and m a clock. For shocks of Poisson type L is compound
Poisson, and m is the mean number of shocks.
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy import special

from solvers.errors import UnsupportedError
from solvers.laws.distributions import BaseDistribution
from solvers.laws.intensity import BaseIntensity
from solvers.laws.sums import Sums
from solvers.laws.wear import BaseWearProcess
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.tolerances import CONVOLUTION_NOISE, TIE

# The sum over counts is a matrix product, which beyond this is slower than a simulation.
_MOST_SHOCKS = 20_000
# With more, the steps between the values that wear can take are too small to matter one by one.
_MOST_ATOMS = 1500
# Entries of one table of Poisson weights: some 16 MB.
_WEIGHTS_AT_ONCE = 2_000_000
# Below this squared coefficient of variation, sums of a few damages have separate peaks.
_PEAKED = 0.4
# Narrower peaks than this share of a damage are resolved only by refinement.
_NARROWEST = 0.03


class IndependentIncrements(ABC):
    noise = 1e-290
    """A probability from `below_each` that is smaller than this cannot be told from 0."""

    @abstractmethod
    def clock(self, ages: Floats) -> Floats: ...

    @abstractmethod
    def age_at(self, clocks: Floats) -> Floats:
        """The first age at which the clock reads so much; infinite if it never does."""

    @abstractmethod
    def reaching(self, clocks: Floats, levels: Floats, refinement_level: int) -> Floats:
        """The table [clock, level] of P(L(m) ≥ y)."""

    @abstractmethod
    def below_each(self, clocks: Floats, levels: Floats, refinement_level: int) -> Floats:
        """P(L(m) < y) for each pair of a clock and a level."""

    @abstractmethod
    def jump_rate(self, sizes: Floats) -> Floats:
        """Jumps of at least each size, per unit of the clock."""

    def kinks(self) -> Floats:
        """Ages at which the clock is not smooth."""
        return np.empty(0)

    def atoms(self) -> Floats | None:
        """From 0, all the values that wear can take up to the strength, if they can be listed."""
        return None

    def corners(self) -> Floats:
        """Levels at which the distribution of wear has a step or a sharp corner."""
        return np.empty(0)

    def finest_dispersion(self) -> float:
        """s such that near a level y the distribution has no feature narrower than √(sy), if that
        is less than the variance of wear over its mean."""
        return math.inf


class ContinuousWear(IndependentIncrements):
    def __init__(self, law: BaseWearProcess) -> None:
        self._law = law

    def clock(self, ages: Floats) -> Floats:
        return self._law.clock(ages)

    def age_at(self, clocks: Floats) -> Floats:
        return self._law.age_at(clocks)

    def reaching(self, clocks: Floats, levels: Floats, refinement_level: int) -> Floats:
        mean, variance = self._law.moments()
        # In square roots the spread is the same everywhere, and 18 of them away nothing is left.
        gaps = np.sqrt(mean * clocks)[:, None] - np.sqrt(levels)
        table = (gaps >= 0).astype(np.float64)
        row, column = np.nonzero(np.abs(gaps) < 9 * math.sqrt(variance / mean))
        table[row, column] = self._law.reaching(clocks[row], levels[column])
        return table

    def below_each(self, clocks: Floats, levels: Floats, refinement_level: int) -> Floats:
        return self._law.below(clocks, levels)

    def jump_rate(self, sizes: Floats) -> Floats:
        return self._law.jump_rate(sizes)


class CompoundPoisson(IndependentIncrements):
    """P(L(m) < y) = Σ e^(−m) mⁿ/n! · P(n damages sum to less than y), for y up to `top`."""

    noise = CONVOLUTION_NOISE

    def __init__(self, intensity: BaseIntensity, damage: BaseDistribution, top: float) -> None:
        self._intensity, self._damage, self._top = intensity, damage, top
        self._sums = Sums(lambda _: damage, 1, top, top)
        self._counts = self._counts_withstood()

    def clock(self, ages: Floats) -> Floats:
        return self._intensity.cumulative(ages)

    def age_at(self, clocks: Floats) -> Floats:
        return self._intensity.inverse_cumulative(clocks)

    def kinks(self) -> Floats:
        return self._intensity.breakpoints()

    def reaching(self, clocks: Floats, levels: Floats, refinement_level: int) -> Floats:
        tails = 1 - self._below(levels, refinement_level)
        parts = np.array_split(clocks, clocks.size * self._counts.size // _WEIGHTS_AT_ONCE + 1)
        table = np.concatenate([self._weights(part) @ tails for part in parts])
        return np.asarray(table + special.gammainc(self._counts.size, clocks)[:, None])

    def below_each(self, clocks: Floats, levels: Floats, refinement_level: int) -> Floats:
        if (count := clocks.size * self._counts.size // _WEIGHTS_AT_ONCE) and clocks.size > 1:
            pairs = zip(*(np.array_split(x, count + 1) for x in (clocks, levels)), strict=True)
            return np.concatenate([self.below_each(m, y, refinement_level) for m, y in pairs])
        values, places = np.unique(levels, return_inverse=True)
        below = self._below(values, refinement_level).T.take(places, axis=0)
        return np.asarray(np.einsum("rn,rn->r", self._weights(clocks), below))

    def jump_rate(self, sizes: Floats) -> Floats:
        return self._damage.sf(sizes * (1 - TIE))

    def atoms(self) -> Floats | None:
        return self._atoms

    def corners(self) -> Floats:
        ends = np.append(self._damage.breakpoints()[:6], self._heaviest_atoms())
        ends = np.union1d(ends, np.add.outer(ends[:6], ends[:6]))
        return ends[(ends > 0) & (ends < self._top)]

    def finest_dispersion(self) -> float:
        finest = math.inf
        for _, leaf in self._damage.components():
            median = float(leaf.ppf(np.array([0.5]))[0])
            if 0 < leaf.spread() ** 2 < _PEAKED * median**2:
                finest = min(finest, 2 * max(leaf.spread(), _NARROWEST * median) ** 2 / median)
        return finest

    def _heaviest_atoms(self) -> Floats:
        return self._sums.jumps(self._counts[1:100], 100)

    @cached_property
    def _atoms(self) -> Floats | None:
        if not self._sums.is_atomic(1):
            return None
        if step := self._sums.step:
            count = int(self._top * (1 + TIE) / step) + 1
            if count <= _MOST_ATOMS:
                return step * np.arange(count, dtype=np.float64)
        values = np.zeros(1)
        for count in self._counts[1:].tolist():
            if (atoms := self._sums.atoms(count)) is None or values.size > _MOST_ATOMS:
                return None
            values = np.union1d(values, atoms.values[atoms.values <= self._top * (1 + TIE)])
            values = values[np.append(True, np.diff(values) > 10 * TIE * values[1:])]
        return values

    def _below(self, levels: Floats, refinement_level: int) -> Floats:
        table = self._sums.below(self._counts, levels, refinement_level)
        table[table < CONVOLUTION_NOISE] = 0
        table[table > 1 - CONVOLUTION_NOISE / 100] = 1
        return table

    def _weights(self, clocks: Floats) -> Floats:
        """The Poisson probabilities [clock, count]."""
        means = np.clip(clocks, 1e-300, 1e100)[:, None]
        logs = self._counts * np.log(means) - means - special.gammaln(self._counts + 1)
        # The floor keeps exp off its slow path near underflow.
        return np.asarray(np.exp(np.maximum(logs, -200)))

    def _counts_withstood(self) -> Ints:
        counts = np.unique(np.geomspace(1, _MOST_SHOCKS, 72).astype(np.int64))
        for part in np.array_split(counts, 6):
            gone = self._sums.below(part, np.array([self._top]), 0).ravel() < CONVOLUTION_NOISE
            if gone.any():
                return np.arange(part[gone.argmax()] + 1)
        message = (
            f"A unit can survive over {_MOST_SHOCKS:,} shocks, more than the analytic method "
            "follows with inspections. Use simulation, or the model degradation."
        )
        raise UnsupportedError(message, ("model", "damage"))
