"""Many units in service at once, each with a lifetime of its own."""

from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np

from solvers.core.remaining import RemainingService, ServiceAhead
from solvers.laws.columns import FAMILIES, Lifetimes
from solvers.laws.distributions import BaseDistribution
from solvers.laws.distributions.regression import Regression
from solvers.mechanisms.lifetime.state import ROUNDING, hazard_outlived
from solvers.numerics.arrays import Floats, Ints


class LifetimeService(RemainingService):
    """With H the cumulative hazard, survival from the age a over a span u is e^(H(a) − H(a+u))."""

    is_exact = True

    def __init__(self, lifetimes: Sequence[BaseDistribution], ages: Sequence[float]) -> None:
        lifetimes = [law.life() if isinstance(law, Regression) else law for law in lifetimes]
        # Laws of one family, with the same fields given, become one whose parameters are columns.
        groups: dict[Hashable, list[int]] = defaultdict(list)
        keys = {id(law): law for law in lifetimes}
        key_of = {identity: _group_key(law) for identity, law in keys.items()}
        for unit, law in enumerate(lifetimes):
            groups[key_of[id(law)]].append(unit)
        self._laws = [_stacked([lifetimes[unit] for unit in units]) for units in groups.values()]
        self._group, self._column = np.empty((2, len(ages)), np.int64)
        for group, units in enumerate(groups.values()):
            self._group[units], self._column[units] = group, np.arange(len(units))
        self._ages = np.array(ages, dtype=np.float64)
        self.outlived = self._hazards(np.arange(len(ages)), self._ages[:, None])[:, 0]
        """Each unit's cumulative hazard now."""
        oldest = int(self.outlived.argmax())
        hazard_outlived(lifetimes[oldest], ages[oldest])
        self.error_bounds = ROUNDING * (1 + self.outlived)

    def at(self, units: Ints, spans: Floats) -> ServiceAhead:
        return ServiceAhead(np.exp(-self.hazard_gained(units, spans)))

    def hazard_gained(self, units: Ints, spans: Floats) -> Floats:
        later = self._hazards(units, self._ages[units, None] + spans)
        return np.maximum(later - self.outlived[units, None], 0)

    def _hazards(self, units: Ints, ages: Floats) -> Floats:
        groups, hazards = self._group[units], np.empty(ages.shape)
        order = np.argsort(groups, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
            law = self._laws[groups[rows[0]]].select(self._column[units[rows]])
            hazards[rows] = law.cumulative_hazard(ages[rows].T).T
        return hazards


def _group_key(law: BaseDistribution) -> Hashable:
    fields = vars(law)
    if fields["kind"] not in FAMILIES:
        return id(law)
    return fields["kind"], *(fields[name] is None for name in type(law).model_fields)


def _stacked(laws: Sequence[BaseDistribution]) -> BaseDistribution:
    first = laws[0]
    if all(law is first for law in laws):
        return first
    names = [name for name in type(first).model_fields if name != "kind"]
    columns = {
        name: np.array([getattr(law, name) for law in laws], dtype=np.float64)
        for name in names
        if getattr(first, name) is not None
    }
    return Lifetimes.of(vars(first)["kind"], columns).law
