"""The units of time, money and damage that a request names, and how they read beside a figure."""

from typing import Annotated, Literal, NamedTuple

from pydantic import AfterValidator, Field

from solvers.schema import Frozen

Dimension = Literal["time", "money", "damage", "cost_rate"]
LIMIT_DIMENSIONS: dict[str, Dimension] = {"T": "time", "Z": "damage", "I": "time"}
"""N is a count, and has none."""

# Only these are inflected: dropping any last "s" would turn "ms" into "m".
_SINGULARS = frozenset(
    {"second", "minute", "hour", "shift", "day", "week", "month", "quarter", "year"}
    | {"cycle", "start", "operation", "mile", "kilometre", "kilometer"}
)


def _check_name(name: str) -> str:
    if not name.strip() or not name.isprintable():
        raise ValueError('Give a short name on one line, such as "days" or "EUR".')
    return name.strip()


_Name = Annotated[str, Field(strict=True, min_length=1, max_length=24), AfterValidator(_check_name)]


class Measures(Frozen):
    """The names of the units that the figures are in. Nothing is converted."""

    time: _Name | None = None
    """The unit of ages and intervals, such as "days" or "km"."""
    money: _Name | None = None
    """The unit of costs and budgets, such as "EUR"."""
    damage: _Name | None = None
    """The unit of damage, wear and strength, such as "mm"."""


MeasuredIn = Annotated[
    Measures | None,
    Field(description="The units of time, money and damage. They are labels, and convert nothing."),
]


class UnitLabels(NamedTuple):
    """Writes units beside figures. A unit that has no name is "", and is left out."""

    time: str = ""
    money: str = ""
    damage: str = ""

    @classmethod
    def of(cls, measures: Measures | None) -> "UnitLabels":
        return cls(**measures.model_dump(exclude_none=True)) if measures else cls()

    def unit(self, dimension: Dimension | None) -> str:
        """Such as "days", or "EUR per day" for a cost rate."""
        if dimension == "cost_rate":
            return f"{self.money} {self.per_time()}".lstrip() if self.money or self.time else ""
        if dimension == "time":
            return _inflected(self.time, "s")
        return getattr(self, dimension) if dimension else ""

    def per_time(self) -> str:
        return f"per {_inflected(self.time, '') or 'unit time'}"

    def figure(self, number: str, dimension: Dimension | None) -> str:
        """Such as "3,365 days"."""
        is_one = number == "1" and dimension == "time"
        return f"{number} {_inflected(self.time, '') if is_one else self.unit(dimension)}".rstrip()

    def heading(self, name: str, dimension: Dimension | None) -> str:
        """Such as "Age (days)"."""
        return f"{name} ({unit})" if (unit := self.unit(dimension)) else name


def _inflected(name: str, ending: str) -> str:
    """A name such as "running hours" in the singular, with no ending, or in the plural."""
    stem = name.removesuffix("s")
    return stem + ending if stem.rpartition(" ")[2].lower() in _SINGULARS else name
