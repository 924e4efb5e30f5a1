"""The choice between a model's two methods, and the options of a simulation."""

from collections.abc import Callable
from typing import Annotated, Literal, TypeVar

from pydantic import BeforeValidator, Field

from solvers.core.policy import whole
from solvers.errors import UnsupportedError
from solvers.schema import Frozen

Method = Literal["auto", "analytic", "simulation"]
_Result = TypeVar("_Result")


class SimulationOptions(Frozen):
    """How long to simulate, and how to search."""

    seed: Annotated[int, Field(strict=True, ge=0, lt=2**63), BeforeValidator(whole)] = 0
    """The same request with the same seed gives the same answer."""
    precision: Annotated[float, Field(strict=True, gt=0, lt=1)] = 0.002
    """Stop when the 95% half-width is at most this fraction of the cost rate."""
    max_cycles: Annotated[int, Field(strict=True, ge=100, le=10**12), BeforeValidator(whole)] = (
        20_000_000
    )
    """Price the policy on at most this many cycles, even if `precision` is not reached."""
    search: Literal["grid", "annealing"] = "grid"
    """How `optimize` looks for the best policy: a refined grid, or simulated annealing."""


def by_method(
    method: Method, analyse: Callable[[], _Result], simulate: Callable[[], _Result]
) -> _Result:
    """The result of the method asked for; `auto` simulates where the analysis is refused."""
    if method != "simulation":
        try:
            return analyse()
        except UnsupportedError:
            if method == "analytic":
                raise
    return simulate()
