"""Whether a unit with a given lifetime can have reached its age."""

import numpy as np

from solvers.errors import InputError, UnsupportedError
from solvers.laws.distributions import BaseDistribution

ROUNDING = 1e-15
"""The relative error of a cumulative hazard, which a difference of two of them inherits."""
# Beyond this the rounding of that difference reaches the accuracy that an answer promises.
_MOST_HAZARD = 1e11


def check_age(lifetime: BaseDistribution, age: float) -> None:
    end = lifetime.support()[1]
    if age >= end:
        message = f"Every unit has failed by age {end:g}, so none is working at {age:g}."
        raise InputError(message, ("age",))


def hazard_outlived(lifetime: BaseDistribution, age: float) -> float:
    """The cumulative hazard at the age, if a remaining life can be found from there."""
    hazard = float(lifetime.cumulative_hazard(np.array([age]))[0])
    if not hazard < _MOST_HAZARD:
        message = (
            f"By this model it is all but impossible for a unit to reach the age {age:g}: "
            f"its cumulative hazard there is {hazard:.3g}. Check the model's units."
        )
        raise UnsupportedError(message, ("unit", "age"))
    return hazard
