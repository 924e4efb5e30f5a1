"""Failure after failure: each run is drawn from the virtual age that the last repair left."""

from typing import TYPE_CHECKING

import numpy as np

from solvers.laws.sampling import MOST_DRAWN, EndlessCycleError, SampleTooLargeError, sample_beyond
from solvers.laws.tilts import Source
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.tolerances import TIE
from solvers.progress import report

if TYPE_CHECKING:
    from solvers.models.block_replacement.model import BlockReplacement

# Passes in Python over the units that are still failing: about a second's work.
_MOST_PASSES = 20_000
# With fewer draws to a pass, numpy's overhead outweighs those that a wider one wastes.
_BLOCK = 8192


class FailureHistories:
    """The failures of some units, drawn as far as they have been asked for."""

    def __init__(
        self, model: "BlockReplacement", ages: Floats, virtual: Floats, rng: np.random.Generator
    ) -> None:
        self._lifetime, self._repair, self._rng = model.lifetime, model.restoration(), rng
        self._ages = ages
        self._failure_age = sample_beyond(self._lifetime, virtual, rng, Source.LIFE)
        self.next_time = self._failure_age - virtual
        """The time from the start to each unit's first failure that is not yet listed."""
        self.unit: Ints = np.empty(0, np.int64)
        self.time: Floats = np.empty(0)

    def extend(self, until: Floats | float) -> None:
        """List every failure up to these times, and at them."""
        ends = np.broadcast_to(until * (1 + TIE), self._ages.shape)
        units, times = [self.unit], [self.time]
        active, drawn = np.flatnonzero(self.next_time <= ends), self.unit.size
        while active.size:
            report()
            if len(units) > _MOST_PASSES:
                raise EndlessCycleError
            if drawn > MOST_DRAWN:
                raise SampleTooLargeError
            later, failing = self._following(active, len(units))
            # A unit's last failure drawn, or its first beyond the end, becomes its next.
            is_due, columns = later[:-1] <= ends[active], np.arange(active.size)
            units.append(np.append(active, active[is_due.nonzero()[1]]))
            times.append(np.append(self.next_time[active], later[:-1][is_due]))
            rows, drawn = is_due.sum(axis=0), drawn + units[-1].size
            self._failure_age[active] = failing[rows, columns]
            self.next_time[active] = later[rows, columns]
            active = active[self.next_time[active] <= ends[active]]
        self.unit, self.time = np.concatenate(units), np.concatenate(times)

    def virtual_ages(self, times: Floats) -> Floats:
        """At the times up to which the failures are listed."""
        return np.maximum(self._failure_age - (self.next_time - times), 0)

    def _following(self, units: Ints, passes: int) -> tuple[Floats, Floats]:
        """The times and virtual ages [failure, unit] of some failures after each unit's next.

        Only under renewal and minimal repair can more than one be drawn at a time.
        """
        life, rng, now = self._lifetime, self._rng, self.next_time[units]
        virtual = self._repair.virtual_ages(self._ages[units] + now, self._failure_age[units])
        size = max(min(_BLOCK // units.size, passes), 1), units.size
        if self._repair.age_kept == 0:
            failing = life.sample(rng, size)
            return now + failing.cumsum(axis=0), failing
        if self._repair.age_kept == 1:
            hazards = life.cumulative_hazard(virtual) + rng.standard_exponential(size).cumsum(
                axis=0
            )
            failing = np.maximum(life.inverse_cumulative_hazard(hazards), virtual)
        else:
            failing = sample_beyond(life, virtual, rng)[None]
        return now + (failing - virtual), failing
