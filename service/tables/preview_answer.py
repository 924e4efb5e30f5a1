"""What a preview says of a table."""

from typing import Any, Literal

from solvers.fitting.lifetime_schema import LifetimeFits
from solvers.fitting.reading import Reading
from solvers.schema import Frozen

Role = Literal["records", "register", "costs", "budget"]
Trait = Literal["unique", "row_numbers", "flags", "few_categories", "constant", "running_total"]


class ColumnProfile(Frozen):
    """What one column holds, and what it would be used for."""

    number: int
    """Its place, from 1."""
    name: str
    """Its header; empty if it has none."""
    part: str | None
    """The part that it would play, such as `time`; null if it would go unused."""
    kind: Literal["empty", "number", "date", "text"]
    """What most of its cells are."""
    traits: tuple[Trait, ...]
    """What else its cells show."""
    filled: int
    """How many cells have a value."""
    distinct: int
    """How many different values they have."""
    common: dict[str, int]
    """Up to ten of the commonest values, each with its count."""


class SheetProfile(Frozen):
    """One sheet of a workbook, or the table in a text file."""

    name: str | None
    """Null for a text file."""
    role: Role | None
    """What it would be read as; null if it would not be read. A plan's `records` are failures."""
    header_row: int
    """The row that names the columns, from 1; 0 if none does."""
    rows: int
    """How many rows below it are not empty."""
    columns: tuple[ColumnProfile, ...]
    """Every column, in order."""


class OpenQuestion(Frozen):
    """Something about the table that its owner should settle."""

    code: str
    """`refusal` if the route would answer 422; otherwise the code of the warning it would give."""
    message: str
    """What is in doubt, and the option that settles it."""


class AssetType(Frozen):
    """The assets of a register that share a model."""

    name: str
    """As in the register; `all` if that has no types."""
    assets: int
    """How many are in service."""
    costs: dict[Literal["preventive", "failure"], float]
    """Whichever of its two costs are known. Of costs in the register alone, the median."""
    has_asset_costs: bool
    """Whether the register gives some of its assets costs of their own."""
    fit: LifetimeFits | None
    """What was fitted to its records, with the ages by which 10% and 50% fail. A plan uses the
    first fit. Null if its life was given, or cannot be fitted."""
    not_fitted: str | None
    """Why it has no life, which must then be given in `models`; else null."""


class FleetPreview(Frozen):
    """What a plan would be made from. Whatever neither the tables nor the options give is null."""

    types: tuple[AssetType, ...]
    """In the order of the register."""
    time_unit: str | None
    """The unit of the ages and the lives."""
    money_unit: str | None
    """The currency that the headers name."""
    period: float | None = None
    """The length of a period in that unit; by default a year."""
    periods: int | None = None
    """How many periods."""
    first_year: int | None = None
    """The calendar year of the first."""
    budget: float | tuple[float, ...] | None = None
    """The budget of every period, or of each."""
    max_replacements: int | tuple[int, ...] | None = None
    """The most planned replacements in every period, or in each."""


class TablePreview(Frozen):
    """How a table would be read, with nothing solved."""

    ready: bool
    """Whether the route would take the table with these options."""
    sheets: tuple[SheetProfile, ...]
    """Those of the file, and then those of the `register` if one was sent."""
    questions: tuple[OpenQuestion, ...]
    """The refusals, and then the warnings. Settling one refusal may bring up the next."""
    records: tuple[dict[str, Any], ...]
    """The first records, readings or the like, as JSON would give them; empty unless `ready`."""
    record_count: int
    """How many there are in all."""
    options: dict[str, str | int | float | bool | list[str]]
    """The query options that make this reading explicit. They confirm whatever it assumes."""
    table: Reading | None
    """What a fit's answer would say of the file; null for a batch or a plan, or unless `ready`."""
    fleet: FleetPreview | None = None
    """For a plan: each type's life and costs, and the budget. It is there as soon as the tables
    can be read, even if a cost, a life or the calendar is still missing."""
