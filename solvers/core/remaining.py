"""The analytic method for a unit in service: the rest of its life, and the rest of its cycle."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from solvers.errors import UnsupportedError
from solvers.numerics.arrays import Floats, Ints

# Times this close, relatively, differ only by the rounding of a few additions.
_SAME_TIME = 1e-13


class Survival(Protocol):
    """The law of the time to a unit's failure, if it is left alone."""

    error_bound: float
    """A bound on the error in a probability that no further refinement would show."""
    least: float
    """The smallest survival that is worth following into the tail."""

    def at(self, spans: Floats) -> Floats:
        """P(no failure within each span)."""

    def jumps(self) -> Floats:
        """Spans at which that may not be smooth."""


class ServiceAhead(NamedTuple):
    """Expected values for units that are left alone, at some spans from now. None is discounted."""

    survival: Floats
    """The probability that the cycle has not ended."""
    paid: Floats | float = 0.0
    """The costs so far that `running` does not hold, such as repairs."""
    running: Floats | float = 0.0
    """The cost per unit time just then, less any reward. A unit that has failed adds nothing."""
    stopped: Floats | float = 0.0
    """The time so far that the span leaves out, such as that in repair. Not with discounting."""
    failures: Floats | None = None
    """The failures so far, where they do not end the cycle."""


class RemainingService(ABC):
    """What some units bring before their replacement, from which the cost of waiting follows."""

    is_exact: bool = False
    """Whether the refinement level makes no difference."""
    error_bounds: Floats
    """For each unit, a relative error that no further refinement would show."""

    @abstractmethod
    def at(self, units: Ints, spans: Floats) -> ServiceAhead:
        """For the units [row], which may repeat, at the spans [row, point]."""


class ServiceUntilFailure(RemainingService):
    """Units whose only costs are the replacement and its downtime."""

    def __init__(self, lives: Sequence[Survival]) -> None:
        self._lives = lives
        self.error_bounds = np.array([life.error_bound for life in lives])

    def at(self, units: Ints, spans: Floats) -> ServiceAhead:
        survival = np.empty(spans.shape)
        for unit in np.unique(units).tolist():
            rows = units == unit
            distinct, places = np.unique(spans[rows], return_inverse=True)
            survival[rows] = self._lives[unit].at(distinct)[places]
        return ServiceAhead(survival)


class PointMasses(NamedTuple):
    """Expected amounts that fall at exact times, such as the replacements at the age T."""

    times: Floats
    amounts: Floats
    """[amount, time]. The amounts are preventive replacements, failures and cost."""

    def endings(self) -> Floats:
        return np.asarray(self.amounts[0] + self.amounts[1])

    def merged(self, before: float) -> "PointMasses":
        """In order, with equal times joined and those that are late or empty left out."""
        kept = np.flatnonzero((self.times < before) & self.amounts.any(axis=0))
        if not kept.size:
            return PointMasses(np.empty(0), np.empty((3, 0)))
        kept = kept[np.argsort(self.times[kept], kind="stable")]
        times = self.times[kept]
        starts = np.flatnonzero(np.append(True, np.diff(times) > _SAME_TIME * times[1:]))
        return PointMasses(times[starts], np.add.reduceat(self.amounts[:, kept], starts, axis=1))


class RemainingCycle(ABC):
    """What the rest of the cycle brings, undiscounted, for units in service at given ages.

    The amounts are the expected preventive replacements, failures and cost.
    """

    last_age: float
    """The age past which no unit serves, or past which nothing is asked."""
    knots: Floats
    """Ages between which little happens."""
    reward_rate: float = 0.0
    """What a unit earns per unit time, whatever its age. It is not among the amounts."""
    error_bound: float = 0.0
    """The relative error that a comparison with `coarse` does not show."""
    failures_end_cycle: bool = True
    """False if a failure is put right and the cycle goes on, so only a planned one renews it."""
    has_coarse: bool = False
    """Whether `continuous` has a less accurate form to be compared with."""

    @abstractmethod
    def continuous(self, ages: Floats, later: Floats, coarse: bool) -> Floats:
        """The amounts that have a density, from `ages` [unit] until `later` [unit, time].

        The result is indexed [amount, unit, time].
        """

    @abstractmethod
    def point_masses(self, ages: Floats, counts: Floats) -> PointMasses:
        """The amounts that so many units of each age bring at exact times from now."""


def refuse_forecast(condition: object, what: str) -> None:
    if condition:
        message = f"The analytic method cannot forecast with {what}; use auto or simulation."
        raise UnsupportedError(message, ("method",))
