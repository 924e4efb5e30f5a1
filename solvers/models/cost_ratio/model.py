"""The cost ratio model as a caller states it."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from solvers.core.model import ReplacementModel
from solvers.core.policy import AGE_LIMIT, SHOCK_LIMIT, Ending, Timing, Variable
from solvers.core.unit import Unit
from solvers.errors import InputError
from solvers.laws.table import check_rising
from solvers.schema import MOST_ENTRIES, NonNegative, Real

if TYPE_CHECKING:
    from solvers.core.simulator import Simulator
    from solvers.core.single_limit import SingleLimitCycle

_Entries = Field(min_length=1, max_length=MOST_ENTRIES)


class CostRatio(ReplacementModel):
    """A model of your own, given as tables of a cycle's mean cost and mean length."""

    is_random = False
    seconds_alone = 5e-4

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
        check_rising(self.ages or ())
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

    def variables(self) -> tuple[Variable, ...]:
        return (SHOCK_LIMIT if self.ages is None else AGE_LIMIT,)

    def can_fail(self) -> bool:
        return False

    def replacement_cost(self, ending: Ending) -> float:
        return self.fixed_cost

    def check_state(self, unit: Unit) -> None:
        raise self._no_unit()

    def simulator(self, timing: Timing) -> "Simulator":
        raise self._no_unit()

    def cycle(self, timing: Timing) -> "SingleLimitCycle":
        from solvers.models.cost_ratio.analytic import AgeTableCycle, CountTableCycle

        first = self._first_entry()
        cost, length = np.append(0.0, self.cost[first:]), np.append(0.0, self.length[first:])
        if self.ages is None:
            return CountTableCycle(self.fixed_cost, np.arange(float(cost.size)), cost, length)
        return AgeTableCycle(self.fixed_cost, np.append(0.0, self.ages[first:]), cost, length)

    def _no_unit(self) -> InputError:
        message = "A cost_ratio table says nothing of how a unit fails; use another model."
        return InputError(message, ("model", "kind"))

    def _first_entry(self) -> int:
        """1 if the tables start with the origin, which is no policy; otherwise 0."""
        return int(self.ages is not None and self.ages[0] == 0)
