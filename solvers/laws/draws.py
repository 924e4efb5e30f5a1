"""Draws that a generator may tilt for importance sampling. With a plain one they are plain."""

import numpy as np
from scipy import special

from solvers.laws.distributions import BaseDistribution, Constant
from solvers.laws.tilts import DrawnStrata, Source, TiltMixture
from solvers.numerics.arrays import Bools, Floats, Ints


class TiltedGenerator(np.random.Generator):
    """A generator for so many new units, which tilts whatever is drawn through `Draws`."""

    def __init__(self, rng: np.random.Generator, mixture: TiltMixture, count: int) -> None:
        super().__init__(rng.bit_generator)
        self.mixture, self._blocks = mixture, list[tuple[Ints, Ints, Ints]]()
        self._tilts, self._starts = mixture.choose(rng, count)
        self.steps_used = np.full(count, np.iinfo(np.int64).max)
        self.sources_met: set[Source] = set()

    def hazards(self, source: Source, units: Ints, first_step: int, count: int) -> Floats:
        """Tilted unit exponentials [step, unit]."""
        steps = np.arange(first_step, first_step + count)[:, None]
        tilts = self._tilts.take(units) * (steps >= self._starts.take(units))
        hazards, cells = self.mixture.draw(self, source, tilts)
        self._blocks.append((units, steps, cells))
        return hazards

    def drawn(self) -> DrawnStrata:
        """The tilted draws that the units used."""
        parts = [[np.empty(0, np.int64)] * 3]
        for units, steps, cells in self._blocks:
            is_used = steps < self.steps_used.take(units)
            parts.append([each[is_used] for each in np.broadcast_arrays(units, steps, cells)])
        return DrawnStrata(self._tilts.size, *map(np.concatenate, zip(*parts, strict=True)))


class Draws:
    """One source's draws for the units still followed; tilted if the generator is."""

    def __init__(self, rng: np.random.Generator, source: Source, count: int) -> None:
        self._rng, self._source, self._units, self._steps = rng, source, np.arange(count), 0

    def next(self, law: BaseDistribution, steps: int = 1) -> Floats:
        """[step, unit]"""
        if isinstance(law, Constant):
            self._steps += steps
        elif (hazards := self._tilted_hazards(steps)) is not None:
            return law.inverse_cumulative_hazard(hazards)
        return law.sample(self._rng, (steps, self._units.size))

    def normals(self, steps: int) -> Floats:
        """Standard ones, [step, unit]."""
        if (hazards := self._tilted_hazards(steps)) is not None:
            return np.asarray(-special.ndtri_exp(-hazards))
        return self._rng.standard_normal((steps, self._units.size))

    def keep(self, units: Bools | Ints) -> None:
        self._units = self._units[units]

    def _tilted_hazards(self, steps: int) -> Floats | None:
        rng, first = self._rng, self._steps
        self._steps += steps
        if not isinstance(rng, TiltedGenerator):
            return None
        rng.sources_met.add(self._source)
        if self._source not in rng.mixture.sources:
            return None
        return rng.hazards(self._source, self._units, first, steps)


def draw_once(
    law: BaseDistribution, rng: np.random.Generator, source: Source, count: int
) -> Floats:
    """A draw for each unit; tilted if the generator is."""
    return np.asarray(Draws(rng, source, count).next(law)[0])


def ignore_later_draws(rng: np.random.Generator, steps: Ints) -> None:
    """Only each unit's first `steps` bore on its cycle; spare draws would add noise to weights."""
    if isinstance(rng, TiltedGenerator):
        rng.steps_used = steps
