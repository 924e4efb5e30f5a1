"""A register of assets as a request states it."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, StrictInt

from solvers.core.policy import whole
from solvers.core.unit import Unit
from solvers.errors import InputError
from solvers.laws.distributions.regression import Covariates
from solvers.models import Model
from solvers.questions.overrides import Fields
from solvers.schema import Frozen

MOST_ASSETS = 200_000
Models = Annotated[dict[str, Model], Field(max_length=10_000)]
PeriodNumber = Annotated[int, Field(strict=True, ge=0, le=10**6), BeforeValidator(whole)]
Year = Annotated[int, Field(strict=True, ge=1, le=9999), BeforeValidator(whole)]


def omissible() -> Any:
    """A field that may be left out, and then reads as None, but may not be null."""
    return Field(default_factory=lambda: None, exclude_if=lambda value: value is None)


def check_one_of(request: Frozen, one: str, many: str) -> None:
    """Just one of two fields must be given."""
    if getattr(request, one) is None and not getattr(request, many):
        raise InputError(f"This field is required, unless you give `{many}`.", (one,))
    if getattr(request, one) is not None and getattr(request, many) is not None:
        raise InputError(f"Give either `{one}` or `{many}`, not both.", (many,))


class RegisterEntry(Frozen):
    """What a register says of a unit besides its state."""

    id: str | StrictInt | None = None
    """Your name for it, which no other may have. It comes back with the result."""
    model: str | None = None
    """The name of its model in `models`. It may be left out if there is only one."""
    set: Fields | None = None
    """How its model differs, by path: `{"costs.failure": 90}`."""
    covariates: Covariates | None = None
    """Its conditions, for a model whose lifetime is a `regression` on them."""


class Asset(RegisterEntry, Unit):
    """A working unit in a register. Leave out whatever is not known."""

    site: str | StrictInt | None = None
    """Where it is. In a plan, assets of one site that are replaced together share a set-up."""
    earliest: PeriodNumber | None = None
    """In a plan, the first period in which it may be replaced, counted from 0."""
    latest: PeriodNumber | None = None
    """In a plan, the period by which it must be replaced."""
