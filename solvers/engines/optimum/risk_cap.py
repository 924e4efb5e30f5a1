"""Holding an optimum to the cap on risk, in its search and by its own, finer price."""

from collections.abc import Callable

from solvers.core.cycle import CostRateEstimate
from solvers.core.policy import VARIABLES, Policy
from solvers.engines.space import PolicySpace

NEAR_CAP = 0.5
"""A risk above this share of its cap may be what holds a policy back."""
RISK_ROUNDING = 1e-15
"""A risk is found as a difference of probabilities near 1, so one of 0 may come out as this."""
# A search stays this far inside the cap, so that a caller's own comparison holds.
_RISK_CLEARANCE = 1e-7
# The relative shortenings that are tried in turn. Two meshes differ by less than the last.
_SHORTENINGS = [4.0**-k for k in range(12, 1, -1)]
# Steps of false position, which take the policy back to just under the cap.
_RETURNS = 2


def allowed_risk(cap: float) -> float:
    """The highest risk that a search lets through."""
    return cap * (1 - _RISK_CLEARANCE) + RISK_ROUNDING


def shorten_to_cap(
    price: Callable[[Policy], CostRateEstimate],
    space: PolicySpace,
    policy: Policy,
    estimate: CostRateEstimate,
) -> tuple[Policy, CostRateEstimate]:
    """The policy, with its continuous free limits shortened by one share until it meets the cap.

    Risk falls with the limits, so the share is bracketed and then found by false position.
    """
    cap = space.max_risk

    def excess(estimate: CostRateEstimate) -> float:
        return estimate.cycle.probabilities.failure - (cap or 0) - RISK_ROUNDING

    limits = [x for x in policy.limits_set() if x in space.free and not VARIABLES[x].whole]
    if cap is None or excess(estimate) <= 0 or not limits:
        return policy, estimate

    def shortened(share: float) -> tuple[Policy, CostRateEstimate]:
        values = {x: max(policy.limit(x) * (1 - share), space.range(x)[0]) for x in limits}
        shorter = policy.with_limits(values)
        return shorter, price(shorter)

    low, above = 0.0, excess(estimate)
    # Risk seldom rises faster than the hundredth power of a limit.
    for high in (share for share in _SHORTENINGS if 100 * share * cap >= excess(estimate)):
        allowed = shortened(high)
        if excess(allowed[1]) <= 0:
            break
        low, above = high, excess(allowed[1])
    else:
        return policy, estimate
    for _ in range(_RETURNS):
        # A little past the root, since only a policy within the cap is of use.
        share = low + (high - low) * min(1.02 * above / (above - excess(allowed[1])), 1)
        tried = shortened(share)
        if excess(tried[1]) <= 0:
            return tried
        low, above = share, excess(tried[1])
    return allowed
