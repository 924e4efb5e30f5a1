"""From cycles to a cost rate, refined until it can be trusted."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from solvers.core.answers import Cycle, Endings
from solvers.core.cycle import CostRateEstimate
from solvers.core.policy import Ending
from solvers.laws.discounting import discounted_mean
from solvers.models.cumulative_damage.analytic.mesh import Mesh
from solvers.models.cumulative_damage.analytic.occupancy import INFINITE_TIME
from solvers.models.cumulative_damage.analytic.process import DamageProcess
from solvers.models.cumulative_damage.analytic.tables import DamageCycles
from solvers.numerics.arrays import Floats
from solvers.numerics.effort import Effort
from solvers.numerics.tolerances import PROMISED_ACCURACY

if TYPE_CHECKING:
    from solvers.models.cumulative_damage.model import CumulativeDamage

# The relative error at which refinement stops. The margin is for an estimate that is too hopeful.
_TARGET_ERROR = PROMISED_ACCURACY / 5
# Each level costs about four times the last. What four do not settle converges too slowly to wait.
_FINEST_LEVEL = 4
# Table entries past which the next level would take seconds.
_LARGEST_TO_REFINE = 400_000
# Table entries for one request: some twenty seconds, by when simulation is the better method.
_MOST_EFFORT = 6e8
# A length above this holds `INFINITE_TIME` times some probability, and so is unbounded.
_UNBOUNDED_LENGTH = INFINITE_TIME * 1e-60
# The least relative error that is stated. Two meshes can agree more closely than this by luck.
_LEAST_ERROR = 1e-6
# The absolute error of a probability that is found as 1 less a long sum.
_PROBABILITY_ERROR = 1e-11
# Added where a law's atoms were too many to list. Refinement cannot see what smoothing them lost.
_SMOOTHED_ATOMS_ERROR = 3e-5


class EndingCosts(NamedTuple):
    """The cost of each ending, in the order of `DamageCycles`."""

    at_age: float
    at_shock: float
    at_damage: float
    failure: float


class Charges(NamedTuple):
    """What each ending costs and its downtime, valued at the moment it begins."""

    costs: EndingCosts
    planned_downtime: float
    failure_downtime: float

    def cost(self, cycles: DamageCycles) -> Floats:
        return np.asarray(sum(c * share for c, share in zip(self.costs, cycles[1:], strict=True)))

    def length(self, cycles: DamageCycles) -> Floats:
        if not (self.planned_downtime or self.failure_downtime):
            return cycles.length
        planned = cycles.at_age + cycles.at_shock + cycles.at_damage
        return (
            cycles.length + self.planned_downtime * planned + self.failure_downtime * cycles.failure
        )


class Pricing:
    """The renewal-reward ratio of a process's cycles, and its error."""

    def __init__(self, model: "CumulativeDamage", process: DamageProcess) -> None:
        self.process = process
        self.discount_rate = model.discount_rate
        self.present, self._nominal = _charges(model, self.discount_rate), _charges(model, 0)
        self._effort = Effort(_MOST_EFFORT, "Following this model's sharp features")
        self._last_size = 0

    def spend(self, mesh: Mesh, levels: int) -> None:
        """Account for the tables about to be made on a mesh, for this many damage levels.

        A panel has four nodes and an edge, and about four tables are needed whatever the levels.
        """
        self._last_size = 5 * mesh.series.rows.size * mesh.ages.size
        self._effort.spend(self._last_size * (4 + levels))

    def rates(self, cycles: DamageCycles) -> Floats:
        """[T, N, Z]: present cost over discounted length, which is 0 if the length is unbounded."""
        length = self.present.length(cycles)
        return np.where(length < _UNBOUNDED_LENGTH, self.present.cost(cycles) / length, 0)

    def price(
        self, cycles_at: Callable[[int, float], DamageCycles], first_rate: float
    ) -> CostRateEstimate:
        """Price one policy, given its cycle at any refinement level and discount rate.

        `first_rate` is its rate at level 0. The mesh is halved until the rate settles. The error is
        twice the last change, or a quarter of the one before if that is more. There is no
        Richardson extrapolation, since atoms and kinks make the order of convergence unknown.
        """
        process, refinement_level, rate, change = self.process, 0, first_rate, 0.0
        while True:
            refinement_level, coarser, earlier_change = refinement_level + 1, rate, change
            present = cycles_at(refinement_level, self.discount_rate)
            rate = self.rates(present).item()
            change = abs(rate - coarser)
            # Convergence may be slow and uneven, and one small change may be luck.
            error = max(2 * change, earlier_change / 4)
            size = self._last_size * math.sqrt(process.damage.cases)
            if (
                error <= _TARGET_ERROR * rate
                or refinement_level == _FINEST_LEVEL
                or size > _LARGEST_TO_REFINE
            ):
                break
        if rate > 0:
            rounding = (
                _PROBABILITY_ERROR * max(self.present.costs) / self.present.length(present).item()
            )
            error += _LEAST_ERROR * rate + rounding
        if process.damage.sums.smoothed_atoms or (
            process.renewal and process.renewal.sums.smoothed_atoms
        ):
            error += _SMOOTHED_ATOMS_ERROR * rate
        cycles = cycles_at(refinement_level, 0)
        has_downtime = self._nominal.planned_downtime or self._nominal.failure_downtime
        availability = (
            (cycles.length / self._nominal.length(cycles)).item() if has_downtime else None
        )
        return CostRateEstimate(rate, error, self._summary(cycles), refinement_level, availability)

    def _summary(self, cycles: DamageCycles) -> Cycle:
        length = self._nominal.length(cycles).item()
        age, count, level, failure = (min(table.item(), 1) for table in cycles[1:])
        return Cycle(
            mean_length=length if length < _UNBOUNDED_LENGTH else None,
            mean_cost=self._nominal.cost(cycles).item(),
            probabilities=Endings(T=age, N=count, Z=level, failure=failure),
        )


def _charges(model: "CumulativeDamage", discount_rate: float) -> Charges:
    planned = failed = cost_rate = 0.0
    if downtime := model.downtime:
        planned, failed = (discounted_mean(downtime.law(f), discount_rate) for f in (False, True))
        cost_rate = downtime.cost_per_time
    times = {Ending.T: planned, Ending.N: planned, Ending.Z: planned, Ending.failure: failed}
    costs = (model.replacement_cost(ending) + cost_rate * time for ending, time in times.items())
    return Charges(EndingCosts(*costs), planned, failed)
