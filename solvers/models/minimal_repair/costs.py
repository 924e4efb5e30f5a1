"""What repairs and replacements cost, and how long repairs take."""

from solvers.schema import Frozen, NonNegative, Positive


class RepairTime(Frozen):
    """Repair j of a unit takes mean / geometric_ratio^(j − 1) on average."""

    mean: NonNegative
    """The mean duration of a unit's first repair."""
    geometric_ratio: Positive = 1.0
    """Below 1 each repair takes longer than the last; above 1, less long."""


class RepairCosts(Frozen):
    """Costs per event and per unit time. They add up, and any that is left out is 0."""

    preventive: NonNegative = 0.0
    """The cost of replacing a unit at age T."""
    failure: NonNegative | None = None
    """The cost of replacing a unit after a catastrophic failure; by default `preventive`."""
    repair: NonNegative = 0.0
    """The cost of each minimal repair."""
    repair_per_time: NonNegative = 0.0
    """The cost per unit of time spent in minimal repair."""
    replacement_per_time: NonNegative = 0.0
    """The cost per unit of time spent in replacement, whether planned or not."""
    reward_per_time: NonNegative = 0.0
    """What the unit earns per unit of operating time."""

    def at_failure(self) -> float:
        return self.preventive if self.failure is None else self.failure
