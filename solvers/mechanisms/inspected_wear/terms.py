"""What a model with inspected wear states beside its laws, and the checks that go with it."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from solvers.core.answers import Notice
from solvers.core.downtime import Downtime
from solvers.core.model import ReplacementModel
from solvers.core.policy import Ending
from solvers.core.unit import Unit
from solvers.errors import InputError, UnsupportedError

FailureFound = Literal["at_once", "at_inspection"]


class InspectionTerms(NamedTuple):
    inspection: float
    """The price of one inspection."""
    is_hidden: bool
    """Whether a failed unit waits for the next inspection, or for T."""
    failed_per_time: float
    downtime: Downtime | None

    def is_failure_cheapest(self, model: ReplacementModel) -> bool:
        """Whether no preventive replacement can pay, counting downtime and a hidden failure."""
        downtime = self.downtime or Downtime()

        def whole_cost(ending: Ending) -> float:
            stop = downtime.law(ending == Ending.failure).expectation()
            return model.replacement_cost(ending) + downtime.cost_per_time * stop

        planned = min(whole_cost(Ending[limit]) for limit in model.limits())
        waiting_costs = self.is_hidden and self.failed_per_time > 0
        return planned >= whole_cost(Ending.failure) and not waiting_costs

    def notices(self) -> list[Notice]:
        if self.is_hidden and not self.failed_per_time:
            message = (
                "Failures are hidden, but costs.failed_per_time is 0, so it costs nothing to "
                "leave a failed unit in place for ever."
            )
            return [Notice(code="free_hidden_failure", message=message)]
        if self.failed_per_time and not self.is_hidden:
            message = (
                "costs.failed_per_time is never paid, since failures show at once. "
                'If they do not, set failure_found to "at_inspection".'
            )
            return [Notice(code="unused_cost", message=message)]
        return []


def check_reading_alone(unit: Unit) -> None:
    """A reading stands for the whole state at its age, so nothing later may be given beside it."""
    if unit.reading is None:
        return
    for name in ("damage", "shocks", "since_last_shock"):
        if getattr(unit, name) is not None:
            message = f"Give either reading, which was taken at inspected_at, or {name}; not both."
            raise InputError(message, (name,))
    if unit.inspected_at == 0 and unit.reading > 0:
        raise InputError("A new unit has no damage, so a reading at age 0 is 0.", ("reading",))


def refuse_hidden_failures(models: Iterable[ReplacementModel]) -> None:
    if any(model.hides_failures() for model in models):
        message = (
            "The analytic method has no cost of waiting where failures are hidden; "
            "use auto or simulation."
        )
        raise UnsupportedError(message, ("method",))


def last_seen(unit: Unit) -> tuple[float, float]:
    """The latest age at which the damage is known, and that damage."""
    if unit.damage is not None:
        return unit.age, unit.damage
    if unit.reading is None or unit.inspected_at is None:
        return 0.0, 0.0
    return unit.inspected_at, unit.reading
