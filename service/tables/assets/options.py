"""What goes with a register of assets, for each question that takes one."""

from pydantic import ConfigDict, Field

from service.tables.measures import MeasureOptions
from service.tables.options import LifetimeOptions
from solvers.fitting.reading import TimeUnit

MODEL = "The model of every asset, as JSON. What the tables give may be left out of it."
MODELS = 'The model of each type, as JSON: {"Pump": {...}}. What the tables give may be left out.'
BASE = 'Any other fields of the request, as JSON: {"method": "analytic"}.'
COSTS = (
    "The costs of some types, in place of any in the tables, as JSON: "
    '{"Pump": {"preventive": 900, "failure": 4000}}.'
)
FORM = {"model": MODEL, "models": MODELS, "costs": COSTS, "base": BASE}


class RegisterOptions(LifetimeOptions, MeasureOptions):
    """How to turn a register, and perhaps its failures and costs, into models and assets."""

    model_config = ConfigDict(extra="forbid")

    time_unit: TimeUnit | None = None
    """The unit of ages that are worked out from dates; years, if the lives are fitted."""
    group_column: str | None = None
    """The column of types. Each has a model of its own."""
    site_column: str | None = None
    """The column of sites."""
    costs_sheet: str | None = None
    """The sheet with the costs of each type."""
    budget_sheet: str | None = None
    """The sheet with the budget of each year or period."""
    distributions: list[str] = Field(default_factory=list)
    """The candidates for each type's life, separated by commas; it may be repeated."""
    discount_rate: float | None = None
    """The continuous discount rate of every model, per unit of age."""
    model: str | None = Field(default=None, description=MODEL)
    models: str | None = Field(default=None, description=MODELS)
    costs: str | None = Field(default=None, description=COSTS)
    base: str | None = Field(default=None, description=BASE)


class DecideOptions(RegisterOptions):
    """What goes with a table of units to rank."""

    horizon: float | None = None
    """The time to the next chance of maintenance."""


class _CalendarOptions(RegisterOptions):
    period: float | None = None
    """The length of a period, in the unit of the ages; by default a year."""
    periods: int | None = None
    """How many periods; by default, as many as have a budget."""
    first_year: int | None = None
    """The calendar year of the first period; by default, that of the first budget."""


class ForecastOptions(_CalendarOptions):
    """What goes with a table of assets to forecast."""

    service_level: float | None = None
    """The probability with which `spares` should cover all replacements."""


class PlanOptions(_CalendarOptions):
    """What goes with a table of assets to plan."""

    budget: float | None = None
    """The budget of every period, in place of the workbook's."""
    max_replacements: int | None = None
    """The most planned replacements in every period, in place of the workbook's."""
    setup_cost: float | None = None
    """The part of a preventive cost that assets of one site share."""
    budget_factors: list[str] = Field(default_factory=list)
    """Multiples of the budget to plan for too, such as 0.5,1,2; it may be repeated."""
    gap: float | None = None
    """Stop once the plan is proved to be within this fraction of the best."""
    time_limit: float | None = None
    """The seconds for which to search."""
