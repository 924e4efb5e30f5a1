"""The least (fixed cost + cost) / length over a caller's own tables.

Source: Lemmas 2.1 and 2.2 of Puri and Singh, "Optimum replacement of a system subject to shocks
and a mathematical lemma". They need a monotone marginal cost, d cost / d length. Here every
turning point is tried, so the minimum is global without it.
"""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.interpolate import PchipInterpolator, PPoly

from solvers.core.answers import CostRatioFacts, Details, Notice, Trend
from solvers.core.policy import Limit, Timing
from solvers.core.single_limit import AgeLimitModel, Cycles, SingleLimitCycle
from solvers.errors import InputError
from solvers.numerics.arrays import Floats
from solvers.schema import NonNegative, Real

_Entries = Field(min_length=1, max_length=100_000)
_ROUNDING = 1e-14
_SAME_AGE = 1e-9


class CostRatio(AgeLimitModel):
    """A model of your own, given as tables of a cycle's mean cost and mean length."""

    kind: Literal["cost_ratio"] = "cost_ratio"
    """The kind of model."""
    fixed_cost: NonNegative
    """The cost that every cycle has, such as the replacement."""
    cost: Annotated[tuple[Real, ...], _Entries]
    """The mean cost of a cycle under each limit, without `fixed_cost`."""
    length: Annotated[tuple[NonNegative, ...], _Entries]
    """The mean length of a cycle under each limit. It is above 0, and never falls."""
    ages: Annotated[tuple[NonNegative, ...], _Entries] | None = None
    """The age limit T of each entry, in increasing order; monotone curves join the entries from
    the origin. If left out, the entries are for N = 1, 2, …."""

    @model_validator(mode="after")
    def _check_tables(self) -> Self:
        for name, table in (("length", self.length), ("ages", self.ages)):
            if table is not None and len(table) != len(self.cost):
                message = (
                    f"The tables must be equally long, but cost has {len(self.cost)} entries "
                    f"and {name} has {len(table)}."
                )
                raise InputError(message, (name,))
        if self.ages and (wrong := np.flatnonzero(np.diff(self.ages) <= 0)).size:
            at = int(wrong[0]) + 1
            message = f"Ages must increase, but {self.ages[at]:g} follows {self.ages[at - 1]:g}."
            raise InputError(message, ("ages", at))
        if (wrong := np.flatnonzero(np.diff(self.length) < 0)).size:
            at = int(wrong[0]) + 1
            message = (
                f"length must not fall, but {self.length[at]:g} follows {self.length[at - 1]:g}."
            )
            raise InputError(message, ("length", at))
        first = self._first_entry()
        if first and (self.cost[0] or self.length[0]):
            message = "At age 0, cost and length must be 0; put any cost at that age in fixed_cost."
            raise InputError(message, ("cost" if self.cost[0] else "length", 0))
        if first == len(self.length):
            raise InputError("Give at least one age above 0.", ("ages",))
        if self.length[first] == 0:
            raise InputError("length must be above 0 at every limit.", ("length", first))
        return self

    def limits(self) -> tuple[Limit, ...]:
        return ("N",) if self.ages is None else ("T",)

    def cycle(self, timing: Timing) -> SingleLimitCycle:
        first = self._first_entry()
        cost, length = np.append(0.0, self.cost[first:]), np.append(0.0, self.length[first:])
        if self.ages is None:
            return _Table(self.fixed_cost, np.arange(float(cost.size)), cost, length)
        return _Curve(self.fixed_cost, np.append(0.0, self.ages[first:]), cost, length)

    def _first_entry(self) -> int:
        """1 if the tables start with the origin, which is no policy; otherwise 0."""
        return int(self.ages is not None and self.ages[0] == 0)


class _Table(SingleLimitCycle):
    """Entries for N = 0, 1, 2, …."""

    can_fail = False

    def __init__(self, fixed: float, limits: Floats, cost: Floats, length: Floats) -> None:
        self.horizon = float(limits[-1])
        self._fixed, self._limits, self._cost, self._length = fixed, limits, cost, length

    def grid_points(self) -> Floats:
        return self._limits[1:]

    def cycles(self, ages: Floats) -> Cycles:
        entry = ages.astype(np.int64)
        return Cycles(self._fixed + self._cost[entry], self._length[entry], np.zeros(ages.size))

    def details(self, age: float) -> Details:
        trend = _marginal_trend(self._cost, self._length)
        at_end = age >= self.horizon * (1 - _SAME_AGE)
        facts = CostRatioFacts(
            marginal_cost_monotone=trend != "mixed", marginal_cost_trend=trend, at_table_end=at_end
        )
        message = "The policy is the table's last entry. A longer table may hold a cheaper one."
        notices = (Notice(code="at_table_end", message=message),) if at_end else ()
        return Details(cost_ratio=facts, notices=notices)


class _Curve(_Table):
    """Entries at ages from 0, joined by cubics that keep their direction."""

    def __init__(self, fixed: float, limits: Floats, cost: Floats, length: Floats) -> None:
        super().__init__(fixed, limits, cost, length)
        # The cubics work in the table's own units, so that their powers cannot overflow.
        self._money = max(fixed, float(np.abs(cost).max())) or 1.0
        self._time = float(length[-1])
        self._cost_curve = PchipInterpolator(limits / self.horizon, cost / self._money)
        self._length_curve = PchipInterpolator(limits / self.horizon, length / self._time)

    def grid_points(self) -> Floats:
        """The entries, each turning point of the rate, and an age between every two of these."""
        cost, length = self._cost_curve.c.copy(), self._length_curve.c
        cost[-1] += self._fixed / self._money
        # cost′·length − cost·length′ on each piece; row i holds the power 3 − i.
        slope = np.zeros((5, cost.shape[1]))
        for i, j in np.ndindex(4, 4):
            if i != j:
                slope[i + j - 1] += (j - i) * cost[i] * length[j]
        turns = PPoly(slope, self._cost_curve.x).roots(discontinuity=False, extrapolate=False)
        turns = turns[(turns > 0) & (turns < 1)] * self.horizon
        above = np.minimum(np.searchsorted(self._limits, turns), self._limits.size - 1)
        apart = np.minimum(turns - self._limits[above - 1], self._limits[above] - turns)
        ages = np.union1d(self._limits, turns[apart > _SAME_AGE * turns])
        return np.union1d(ages[1:], ages[:-1] + np.diff(ages) / 2)

    def cycles(self, ages: Floats) -> Cycles:
        x = ages / self.horizon
        marginal = self._cost_curve(x, 1) / np.abs(self._length_curve(x, 1))
        return Cycles(
            self._fixed + self._money * self._cost_curve(x),
            self._time * self._length_curve(x),
            np.zeros(ages.size),
            marginal * self._money / self._time,
        )


def _marginal_trend(cost: Floats, length: Floats) -> Trend:
    """The direction of added cost per added length, from entry to entry."""
    added_cost, added_length = np.diff(cost), np.diff(length)
    moves = (added_cost != 0) | (added_length != 0)
    marginal = added_cost / added_length
    # A difference of two entries carries the rounding of the entries themselves.
    error_bound = _ROUNDING * (np.abs(cost[1:]) + np.abs(cost[:-1]) + np.abs(marginal) * length[1:])
    error_bound = np.where(added_length > 0, error_bound / added_length, 0.0)
    least, most = (marginal - error_bound)[moves], (marginal + error_bound)[moves]
    rises = (least > np.minimum.accumulate(most)).any()
    falls = (most < np.maximum.accumulate(least)).any()
    if rises:
        return "mixed" if falls else "rising"
    return "falling" if falls else "constant"
