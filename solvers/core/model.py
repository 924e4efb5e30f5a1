"""The protocol of a model. Nothing outside a model's folder asks what kind it is.

A model needs its fields and a `simulator`. The methods of its analytic half are optional: where
one raises `UnsupportedError`, as each does here, `auto` simulates. A model imports each half inside
the method that needs it, so that a call loads only what it uses.
"""

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self

from solvers.core.answers import Answer, Notice
from solvers.core.due import limit_reached
from solvers.core.policy import AGE_LIMIT, Boundary, Ending, Limit, Policy, Timing, Variable
from solvers.core.unit import History, Unit, UnitState, UnitStates
from solvers.errors import InputError, UnsupportedError
from solvers.numerics.arrays import Ints
from solvers.schema import Frozen

if TYPE_CHECKING:
    from solvers.core.age_optima import AgeOptima
    from solvers.core.cycle import CostRateEstimate, RenewalReward
    from solvers.core.periodic import PeriodicCycle
    from solvers.core.remaining import RemainingCycle, RemainingService, Survival
    from solvers.core.simulator import Simulator
    from solvers.core.single_limit import SingleLimitCycle
    from solvers.engines.optimum.families import FamilyOptima

PREVENTIVE_NOT_CHEAPER = Notice(
    code="preventive_not_cheaper",
    message="A preventive replacement costs as much as a failure or more, so it cannot pay.",
)


class ReplacementModel(Frozen):
    """A unit that is replaced again and again.

    The defaults suit a unit that is known by its age alone, with the fields `costs.preventive`,
    `costs.failure` and, if it discounts, `discount_rate`.
    """

    fitted_fields: ClassVar[tuple[str, ...]] = ()
    """The fields that a fit to records can fill."""
    repairs_minimally: ClassVar[bool] = False
    """Whether an event log holds its minimal repairs, so that their rate is its hazard."""
    timings: ClassVar[tuple[Timing, ...]] = ("at_age",)
    """When a unit that has reached the age T can be replaced."""
    takes_boundary: ClassVar[bool] = False
    """Whether a policy may have a boundary."""
    has_damage_paths: ClassVar[bool] = False
    """Whether a policy acts on the shocks and damage of its `wear()`, which can then be drawn."""
    limits_on_request: ClassVar[tuple[Limit, ...]] = ()
    """Limits that apply, or are optimised, only when a request names them."""
    is_random: ClassVar[bool] = True
    """False if there is no unit behind the model, and so nothing to simulate."""
    seconds_alone: ClassVar[float] = 5e-3
    """Roughly how long an analytic optimum takes, to tell long work from short."""
    is_solved_together: ClassVar[bool] = False
    """Whether the class has an `optimize_many`."""

    if TYPE_CHECKING:
        kind: str

    def variables(self) -> tuple[Variable, ...]:
        """The limits that a search chooses unless it is told which."""
        return (AGE_LIMIT,)

    def limits(self) -> tuple[Limit, ...]:
        return tuple(each.name for each in self.variables())

    def known_limits(self) -> tuple[Limit, ...]:
        """Every limit that a policy can have."""
        return (*self.limits(), *self.limits_on_request)

    def notices(self) -> list[Notice]:
        """What is valid but odd about the model."""
        return []

    def can_fail(self) -> bool:
        """Whether some failure ends a cycle."""
        return True

    def check_risk_limit(self, max_risk: float | None) -> None:
        """Raise an `InputError` if a limit on the risk that a cycle fails has no meaning here."""

    def discounting(self) -> float:
        """The continuous discount rate."""
        return float(getattr(self, "discount_rate", 0.0))

    def replacement_cost(self, ending: Ending) -> float:
        """The price of the replacement itself, without the cost of any downtime."""
        costs: Any = getattr(self, "costs")  # noqa: B009
        is_failure = ending == Ending.failure and costs.failure is not None
        return float(costs.failure if is_failure else costs.preventive)

    def inspection_cost(self) -> float | None:
        """The price of one inspection; None if none was given."""
        return None

    def hides_failures(self) -> bool:
        """Whether a failed unit stays in place until it is inspected or replaced."""
        return False

    def reward_rate(self) -> float:
        """What the unit earns per unit of operating time."""
        return 0.0

    # A unit in service.

    def check_state(self, unit: Unit) -> None:
        """Raise an `InputError`, with a path in the unit, unless a working unit can be so."""
        for name in History.model_fields:
            if getattr(unit, name) is not None:
                message = f"The model {self.kind} knows a unit by its age alone; remove {name}."
                raise InputError(message, (name,))

    def likely_age(self, unit: UnitState) -> float | None:
        """An age to stand for one that is not known; None if the risk depends on it."""
        return None

    def due(self, policy: Policy, timing: Timing, units: UnitStates) -> Ints:
        """The `Ending` that each unit is known to have reached, or `in_service`."""
        return limit_reached(policy, timing, units)

    def any_failure_probability(self, unit: Unit, horizon: float) -> float | None:
        """The risk of any failure within the horizon, if some failures are only repaired."""
        return None

    # The two methods.

    @abstractmethod
    def simulator(self, timing: Timing) -> "Simulator":
        """Sampled paths, from new or from any state."""

    def cycle(self, timing: Timing) -> "RenewalReward | SingleLimitCycle":
        """The mean cost, the mean length and the endings of a cycle under each policy."""
        raise self._not_analytic()

    def periodic_cycle(self) -> "PeriodicCycle":
        """The same for policies that have the limit I."""
        raise self._not_analytic()

    @classmethod
    def optimize_many(
        cls, fields: Mapping[str, Any], size: int
    ) -> Iterable[tuple[Ints, "AgeOptima"]]:
        """The best ages of `size` models at once, if that is quicker: which ones, and their optima.

        The fields have not been validated, and any number among them may be an array [model]. A
        model with a wrong number, or at all unusual, must be left out; `optimize` then takes it.
        """
        return ()

    def price_boundary(self, boundary: Boundary) -> "CostRateEstimate":
        """The cost of a policy that is a boundary alone."""
        raise self._not_analytic()

    def best_boundary(self, optima: "FamilyOptima") -> Answer:
        """The cheapest boundary, set against the best limits and under the same cap on risk."""
        raise self._not_analytic()

    def remaining_life(self, unit: Unit, refinement_level: int) -> "Survival":
        """The law of the time to the unit's failure. Call it with numpy's warnings off."""
        raise self._not_analytic()

    @classmethod
    def remaining_service(
        cls, models: Sequence[Self], units: Sequence[Unit], refinement_level: int
    ) -> "RemainingService":
        """What each unit, of the model beside it, brings before its replacement.

        The cost of waiting follows from it. If the replacement and its downtime are the only
        costs, it is `ServiceUntilFailure` of each `remaining_life`.
        """
        raise models[0]._not_analytic()

    def remaining_cycle(
        self, policy: Policy, timing: Timing, units: Sequence[Unit], last_age: float
    ) -> "RemainingCycle":
        """What these units, and new ones, bring until they are replaced or reach `last_age`."""
        raise self._not_analytic()

    def _not_analytic(self) -> UnsupportedError:
        message = f"The model {self.kind} has no analytic method for this; use auto or simulation."
        return UnsupportedError(message, ("method",))
