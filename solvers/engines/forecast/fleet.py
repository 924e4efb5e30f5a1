"""A fleet as its distinct states."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from solvers.core.policy import Policy, Timing
from solvers.core.unit import Unit
from solvers.errors import ShockwiseError
from solvers.mechanisms.shock_damage.simulator.barriers import TIE
from solvers.models import Model
from solvers.questions.forecast_schema import ForecastRequest


class Group(NamedTuple):
    """Units that are alike for a forecast."""

    unit: Unit
    size: float
    place: int
    """Where the request first lists one."""

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Point an error about a unit's state at this entry of the request."""
        try:
            yield
        except ShockwiseError as error:
            if error.path[:1] == ("model",):
                raise
            fields = tuple(name for name in error.path if name in Unit.model_fields)
            raise type(error)(error.message, ("units", self.place, *fields)) from None


class Fleet(NamedTuple):
    groups: list[Group]
    """The units that may stay in service for now, youngest first."""
    overdue: float
    """How many others are known to have reached a limit."""
    overdue_cost: float
    """The price of replacing all of those, without any downtime."""

    @property
    def oldest(self) -> float:
        return self.groups[-1].unit.age if self.groups else 0.0

    @property
    def size(self) -> float:
        return self.overdue + sum(group.size for group in self.groups)


def fleet_of(request: ForecastRequest) -> Fleet:
    groups: dict[Unit, Group] = {}
    overdue = cost = 0.0
    for place, listed in enumerate(request.units):
        unit = listed.completed()
        if limit := _limit_passed(unit, request.policy, request.timing):
            overdue += listed.count
            cost += listed.count * _price(request.model, limit)
            continue
        group = groups.get(unit) or Group(unit, 0.0, place)
        groups[unit] = group._replace(size=group.size + listed.count)
    return Fleet(sorted(groups.values(), key=lambda group: group.unit.age), overdue, cost)


def _limit_passed(unit: Unit, policy: Policy, timing: Timing) -> str | None:
    """The limit that a unit is known to have reached; of several, Z, then N, boundary and T."""
    age, count, level = policy.point()
    shocks, damage = unit.shocks or 0, (unit.damage or 0) * TIE
    if timing == "next_shock":
        # The shock that should have ended its service has come already.
        since = unit.since_last_shock
        return "T" if since is not None and unit.age - since > age * TIE else None
    if damage >= level or shocks >= count:
        return "Z" if damage >= level else "N"
    if boundary := policy.boundary:
        held = shocks if boundary.on == "shocks" else damage
        if held >= np.interp(unit.age, boundary.ages, boundary.levels):
            return "boundary"
    return "T" if unit.age >= age else None


def _price(model: Model, limit: str) -> float:
    assert model.kind != "cost_ratio"
    if model.kind != "cumulative_damage":
        return model.costs.preventive
    costs = model.costs.by_ending()
    prices = {"T": costs.at_age, "N": costs.at_shock, "Z": costs.at_damage}
    return prices.get(limit, model.costs.preventive)
