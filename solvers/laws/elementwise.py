"""The calling convention of every law's formulas."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from solvers.numerics.arrays import Floats

Formula = TypeVar("Formula", bound=Callable[[Any, Floats], Floats])


def elementwise(formula: Formula) -> Formula:
    """Let a method take any shape, and reach its limits at 0 and infinity without warnings.

    The method itself always sees a float array with at least one axis, so that it can assign to
    parts of its result. It must not change that array.
    """
    quiet = np.errstate(all="ignore")(formula)

    @wraps(formula)
    def apply(law: object, values: Floats) -> Floats:
        array = np.asarray(values, dtype=np.float64)
        return quiet(law, array) if array.ndim else quiet(law, array.reshape(1)).reshape(())

    return cast(Formula, apply)
