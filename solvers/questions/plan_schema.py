"""What a plan is asked, and what it answers."""

import math
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from solvers.core.answers import Notice
from solvers.core.measures import MeasuredIn
from solvers.core.method import Method, SimulationOptions
from solvers.core.policy import whole
from solvers.errors import InputError
from solvers.models import Model
from solvers.questions.register_schema import MOST_ASSETS, Asset, Models, Year
from solvers.reading import TableReading
from solvers.schema import Frozen, NonNegative, Positive

MOST_PERIODS = 240
# Assets times periods. A plan of this size needs about a gigabyte.
_MOST_CHOICES = 2_500_000
_Replacements = Annotated[int, Field(strict=True, ge=0, le=10**15), BeforeValidator(whole)]
_ByPeriod = Field(min_length=1, max_length=MOST_PERIODS)


class PlanRequest(Frozen):
    """Choose the period of each asset's next planned replacement."""

    models: Annotated[Models, Field(min_length=1)]
    """How each kind of asset wears, and what things cost, by name. They share one discount rate."""
    assets: Annotated[tuple[Asset, ...], Field(min_length=1, max_length=MOST_ASSETS)]
    """The register."""
    period: Positive
    """The length of one period."""
    periods: Annotated[int, Field(strict=True, ge=1, le=MOST_PERIODS), BeforeValidator(whole)]
    """How many periods to plan. They are counted from 0, which starts now."""
    budget: NonNegative | Annotated[tuple[NonNegative, ...], _ByPeriod] | None = None
    """The most that planned replacements may cost in a period: one number, or one for each.
    Failures are paid outside it, and nothing is carried over."""
    max_replacements: _Replacements | Annotated[tuple[_Replacements, ...], _ByPeriod] | None = None
    """The most planned replacements in a period: one number, or one for each."""
    setup_cost: NonNegative = 0.0
    """The part of a preventive cost that assets of one site share, if replaced in one period."""
    first_year: Year | None = None
    """If the periods are calendar years, the year of period 0. The answer then names the years."""
    budget_factors: Annotated[tuple[NonNegative, ...], Field(max_length=30)] = ()
    """Multiples of the budget to plan for too, which give `budget_curve`."""
    gap: Annotated[float, Field(strict=True, ge=0, le=1)] = 1e-3
    """Stop once the plan is proved to be within this fraction of the best."""
    time_limit: Annotated[float, Field(strict=True, gt=0, le=86_400)] = 30.0
    """The seconds for which to search. After them, the answer is the best plan found, with its
    bound. The budget curve may take as long again."""
    method: Method = "auto"
    """How to find the cost of waiting; `auto` simulates only where it must."""
    simulation: SimulationOptions = SimulationOptions()
    """How to simulate each asset, if it comes to that."""
    table: TableReading | None = None
    """Filled in by the service when the assets come from a file; leave it out."""
    measured_in: MeasuredIn = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for name in ("budget", "max_replacements"):
            if isinstance(given := getattr(self, name), tuple) and len(given) != self.periods:
                message = f"Give one number, or one for each of the {self.periods} periods."
                raise InputError(f"{message} This list has {len(given)}.", (name,))
        if self.budget_factors and self.budget is None:
            raise InputError("Give a budget for these to multiply.", ("budget_factors",))
        if math.isinf(self.period * self.periods):
            raise InputError("period times periods is too large a number.", ("period",))
        if len(self.assets) * self.periods > _MOST_CHOICES:
            message = f"Assets times periods may be at most {_MOST_CHOICES:,}; use longer periods."
            raise InputError(message, ("periods",))
        return self


class PlannedAsset(Frozen):
    """When one asset is to be replaced, and what that costs it."""

    id: str | int | None
    """The asset's `id`."""
    model: str
    """The name of its model."""
    site: str | int | None
    """Its site."""
    age: float
    """Its age now."""
    period: int | None
    """The period at whose start it is replaced; null if that is after the plan."""
    year: int | None
    """The same as a calendar year, if the request has `first_year`."""
    best_period: int | None
    """The period that would suit it best alone, with no limits; null if that is after the plan."""
    best_time: float | None
    """The time from now of that best start, even after the plan; null if it is never."""
    preventive_cost: float
    """What its replacement takes from a budget, before any set-up is shared."""
    failure_probability: float
    """The probability that it fails before its period or, with none, before the plan ends."""
    delay_cost: float
    """What its period costs beyond its best one, in present value. It may be early, not late."""
    delay_cost_error: float
    """How far `delay_cost` may be from the true value."""


class PlanTotals(Frozen):
    """What is planned, and what is expected to fail. Nothing here is discounted."""

    replacements: int
    """The planned replacements."""
    spend: float
    """Their whole preventive cost, less the set-ups saved."""
    failures: float
    """The expected failures, of the assets and of the units that replace them."""
    failure_cost: float
    """What those are expected to cost, with their downtime. It is outside the budget."""


class PlanPeriod(PlanTotals):
    """One period of a plan."""

    period: int
    """Its number, from 0."""
    year: int | None
    """Its calendar year, if the request has `first_year`."""
    start: float
    """The time from now at which it begins."""
    budget: float | None
    """Its budget, if it has one."""
    max_replacements: int | None
    """Its limit on replacements, if it has one."""
    setups_saved: int
    """How many set-ups are saved by working at one site."""
    first_failures: float
    """The part of `failures` that is of the assets in service now."""
    budget_value: float | None
    """What one more unit of its budget would save in `excess_cost`, if assets could be split."""
    replacement_value: float | None
    """The same for room for one more replacement."""


class Baseline(PlanTotals):
    """A simpler plan, to compare with."""

    excess_cost: float
    """Its own excess cost."""
    saving: float
    """That, less the plan's."""


class BudgetPoint(Frozen):
    """The best plan for a multiple of the budget. Its figures are null if it has no plan."""

    factor: float
    """The multiple."""
    budget: float
    """The budget of all periods together."""
    excess_cost: float | None = None
    """As for the plan."""
    lower_bound: float | None = None
    """As for the plan."""
    replacements: int | None = None
    """The planned replacements."""
    spend: float | None = None
    """What they cost."""
    failures: float | None = None
    """The expected failures in all periods."""
    failure_cost: float | None = None
    """What those are expected to cost."""


class Plan(Frozen):
    """Which assets to replace in which period."""

    assets: tuple[PlannedAsset, ...]
    """Each asset, in the request's order."""
    periods: tuple[PlanPeriod, ...]
    """Each period, in order."""
    total: PlanTotals
    """All the periods together."""
    excess_cost: float
    """What the plan minimises: the sum of the delay costs, less the present value of the set-ups
    saved. It is 0 if every asset has its best period and no set-up is shared."""
    excess_cost_error: float
    """The sum of the errors of the delay costs."""
    lower_bound: float
    """No plan within the limits has a lower excess cost."""
    gap: float
    """`excess_cost` less `lower_bound`, as a fraction of the first or, if they are worth more, of
    the set-ups saved."""
    stopped_by: Literal["gap", "time_limit"]
    """Whether the gap that was asked for was reached, or time ran out first."""
    present_cost: float | None
    """The expected present cost of all that is to come, for ever; null with no discount rate."""
    oldest_first: Baseline | None
    """The assets that are due, oldest first, while the limits allow; null if that would miss an
    asset's `latest` period."""
    do_nothing: Baseline
    """No planned replacement until the plan has ended."""
    budget_curve: tuple[BudgetPoint, ...]
    """A point for each of `budget_factors`, in rising order."""
    models: dict[str, Model]
    """The models as used, before any asset's `set`."""
    method: Literal["analytic", "simulation"]
    """`simulation` if any asset's cost of waiting was simulated."""
    warnings: tuple[Notice, ...]
    """Anything odd about the models, the assets or the accuracy reached."""
    table: TableReading | None = None
    """How the file was read; null for JSON."""
    measured_in: MeasuredIn = None
