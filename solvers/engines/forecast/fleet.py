"""A fleet as cohorts of units in the same state."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.core.model import ReplacementModel
from solvers.core.policy import Ending, Policy, Timing
from solvers.core.unit import Unit, UnitStates


class Cohort(NamedTuple):
    unit: Unit
    size: float
    place: int
    """Where the request first lists one."""


class Fleet(NamedTuple):
    cohorts: list[Cohort]
    """The units that may stay in service for now, youngest first."""
    overdue: float
    """How many others are known to have reached a limit."""
    overdue_cost: float
    """The price of replacing all of those, without any downtime."""

    @property
    def oldest(self) -> float:
        return self.cohorts[-1].unit.age if self.cohorts else 0.0

    @property
    def size(self) -> float:
        return self.overdue + sum(cohort.size for cohort in self.cohorts)


def fleet_of(
    model: ReplacementModel,
    policy: Policy,
    timing: Timing,
    units: Sequence[Unit],
    counts: Sequence[int],
) -> Fleet:
    units = [unit.completed() for unit in units]
    endings = model.due(policy, timing, UnitStates.of(units))
    cohorts: dict[Unit, Cohort] = {}
    for place in np.flatnonzero(endings == Ending.in_service).tolist():
        cohort = cohorts.get(units[place]) or Cohort(units[place], 0.0, place)
        cohorts[cohort.unit] = cohort._replace(size=cohort.size + counts[place])
    due = np.bincount(endings, np.array(counts, float), len(Ending))[: Ending.in_service].tolist()
    cost = sum(count * model.replacement_cost(Ending(each)) for each, count in enumerate(due))
    return Fleet(sorted(cohorts.values(), key=lambda cohort: cohort.unit.age), sum(due), cost)
