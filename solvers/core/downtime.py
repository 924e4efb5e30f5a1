"""Time out of service at a replacement, as a caller states it."""

import math
from typing import Self

from pydantic import model_validator

from solvers.errors import InputError
from solvers.laws.distributions import BaseDistribution, Constant, Distribution
from solvers.schema import Frozen, NonNegative


class Downtime(Frozen):
    """Time out of service at each replacement. It lengthens the cycle."""

    preventive: NonNegative | Distribution = 0.0
    """How long a preventive replacement takes: a number or a distribution."""
    failure: NonNegative | Distribution = 0.0
    """How long a replacement after a failure takes: a number or a distribution."""
    cost_per_time: NonNegative = 0.0
    """The cost of each unit of time out of service."""

    @model_validator(mode="after")
    def _ends(self) -> Self:
        for name, failed in (("preventive", False), ("failure", True)):
            if math.isinf(self.law(failed).expectation()):
                raise InputError("A downtime must have a finite mean.", (name,))
        return self

    def law(self, failed: bool) -> BaseDistribution:
        given = self.failure if failed else self.preventive
        return given if isinstance(given, BaseDistribution) else Constant(value=given)
