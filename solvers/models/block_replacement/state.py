"""What is known of a unit part-way through its block.

Its `age` is the time since the block began, and its "shocks" are the failures since then.
"""

from solvers.core.unit import Unit
from solvers.errors import InputError
from solvers.models.block_replacement.repair import ImperfectRepair


def check_history(unit: Unit) -> None:
    """Refuse a state that contradicts itself."""
    run = unit.since_last_shock
    if unit.damage:
        raise InputError("The model block_replacement has no damage; remove it.", ("damage",))
    if run is not None and run > unit.age:
        message = (
            f"The time since the last failure cannot be more than age ({unit.age:g}), which is "
            "the time since the block began."
        )
        raise InputError(message, ("since_last_shock",))
    if unit.shocks == 0 and run is not None and run < unit.age:
        message = "With no failure in the block, since_last_shock must equal age."
        raise InputError(message, ("since_last_shock",))
    if unit.shocks and unit.age in (0, run):
        message = "A unit that has run since its block began has had no failure in it."
        raise InputError(message, ("shocks",))


def virtual_age(repair: ImperfectRepair, unit: Unit) -> float | None:
    """The age of a unit, never repaired, that would behave as this one; None if that is random.

    Raises an `InputError` if what is given bears on it but does not settle it.
    """
    run, kept = unit.completed().since_last_shock, repair.age_kept
    if kept == 1 or run == unit.age:
        return unit.age
    if run is None:
        if unit.shocks is None:
            return None
        message = "The risk depends on when the last failure was: give since_last_shock too."
        raise InputError(message, ("since_last_shock",))
    if repair.kind == "kijima_2" and kept and unit.shocks != 1:
        message = (
            "Under kijima_2 the virtual age depends on every run, so since_last_shock settles it "
            "only with shocks of 0 or 1. Give that count, or give age alone."
        )
        raise InputError(message, ("since_last_shock",))
    return kept * (unit.age - run) + run
