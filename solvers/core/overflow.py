"""What becomes of a request whose numbers are each in range, but overflow together."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError

from solvers.core.answers import Notice
from solvers.errors import ShockwiseError, UnsupportedError

_Request = TypeVar("_Request")
_Answer = TypeVar("_Answer", bound=BaseModel)

_ADVICE = "Look for a value that is far too large or small, or use units that bring them nearer 1."
_DOUBT = Notice(
    code="low_accuracy",
    message=f"Some steps left the range of floating point, so the error is unknown. {_ADVICE}",
)


@contextmanager
def refusing_overflow() -> Iterator[set[str]]:
    """Collect the overflows that the work inside did not expect, and refuse it if they stop it.

    A failure with no sign of overflow is a fault of ours, and passes through.
    """
    troubles: set[str] = set()
    try:
        with np.errstate(all="call", under="ignore", call=lambda kind, _: troubles.add(kind)):
            yield troubles
    except ShockwiseError:
        raise
    except MemoryError as error:
        message = f"The calculation needs more memory than there is. {_ADVICE}"
        raise UnsupportedError(message) from error
    except (ArithmeticError, LookupError, ValueError) as error:
        if not (troubles or _is_overflow(error)):
            raise
        message = f"The calculation leaves the range of floating point. {_ADVICE}"
        raise UnsupportedError(message) from error


def minding_overflow(solve: Callable[[_Request], _Answer]) -> Callable[[_Request], _Answer]:
    """The solver, but an overflow that it did not expect is a refusal or a warning."""

    def minded(request: _Request) -> _Answer:
        with refusing_overflow() as troubles:
            answer = solve(request)
        if troubles and (warnings := getattr(answer, "warnings", None)) is not None:
            return answer.model_copy(update={"warnings": (*warnings, _DOUBT)})
        return answer

    return minded


def _is_overflow(error: Exception) -> bool:
    if isinstance(error, ValidationError):
        return any(fault["type"] == "finite_number" for fault in error.errors())
    # `math`, `int` and SciPy report an argument that has overflowed or underflowed as a ValueError.
    signs = ("math domain error", "expected a positive input", "NaN", "finite values")
    return isinstance(error, ArithmeticError) or any(sign in str(error) for sign in signs)
