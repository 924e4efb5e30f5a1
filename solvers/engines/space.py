"""The policies that a search may choose from."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from solvers.core.policy import RUN_TO_FAILURE, VARIABLES, Limit, Policy
from solvers.errors import InfeasibleError


@dataclass(frozen=True)
class PolicySpace:
    """The free limits, the rest of the policy, and the constraints."""

    free: tuple[Limit, ...]
    fixed: Policy = RUN_TO_FAILURE
    bounds: Mapping[Limit, tuple[float, float]] = field(default_factory=dict)
    max_risk: float | None = None
    """The highest probability with which a cycle may end in failure."""

    def range(self, limit: Limit) -> tuple[float, float]:
        """The lowest and the highest value allowed; whole numbers, if the limit is a count."""
        low, high = self.bounds.get(limit, (0.0, math.inf))
        if not VARIABLES[limit].whole:
            return low, high
        low, high = max(math.ceil(low), 1), high // 1 if high < math.inf else high
        if low > high:
            raise InfeasibleError("No whole number lies within these bounds.", ("bounds", limit))
        return low, high

    def uses(self, limit: Limit) -> bool:
        """Whether the limit is free or fixed."""
        return limit in self.free or limit in self.fixed.limits_set()

    def is_at_bound(self, policy: Policy, tolerance: float = 0.0) -> bool:
        """Whether a free limit is within a relative tolerance of a bound that was given."""
        for limit in set(self.free) & set(policy.limits_set()):
            value, (low, high), whole = (
                policy.limit(limit),
                self.range(limit),
                VARIABLES[limit].whole,
            )
            slack = 0 if whole else tolerance
            if value >= high * (1 - slack) or (low > whole and value <= low * (1 + slack)):
                return True
        return False
