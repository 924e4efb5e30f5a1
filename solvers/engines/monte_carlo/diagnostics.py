"""The warnings of a simulated answer."""

from solvers.core.answers import Notice
from solvers.engines.monte_carlo.estimate import RatioEstimator

# A search that expects fewer failures at the cap than this cannot tell a safe policy from others.
_FAILURES_TO_SHOW_RISK = 4

NO_BASELINE = Notice(
    code="no_baseline",
    message=(
        "Run to failure could not be simulated, because some units never fail or last far too "
        "long. So run_to_failure and saving are null."
    ),
)
HEAVY_TAIL = Notice(
    code="heavy_tail",
    message=(
        "A few cycles are far longer or dearer than all the rest, so the true cost rate may lie "
        "outside the interval, and a search may miss the best policy. Set a limit T, or use the "
        "analytic method."
    ),
)


def about_interval(estimate: RatioEstimator, precision: float) -> list[Notice]:
    notices = []
    if not estimate.is_within(precision):
        message = (
            f"After {estimate.cycles:,} cycles the cost rate is known to ±{estimate.error:.3g}, "
            "which is short of the precision asked for; a search on so few may also miss the best "
            "policy. Raise simulation.max_cycles."
        )
        notices.append(Notice(code="precision_not_reached", message=message))
    if estimate.failures_are_rare:
        message = (
            f"Only {estimate.failures} of {estimate.cycles:,} cycles failed, so the failure "
            "probability is poorly known, and the interval is widened to allow for that. "
            "If a failure is dear, a search may have chosen too risky a policy. "
            "Ask for a smaller simulation.precision to see more."
        )
        notices.append(Notice(code="rare_failures", message=message))
    return notices


def about_risk(estimate: RatioEstimator, max_risk: float, search_cycles: int) -> list[Notice]:
    shown = estimate.is_weighted or max_risk * search_cycles >= _FAILURES_TO_SHOW_RISK
    if shown and estimate.risk <= max_risk:
        return []
    message = (
        f"The sample does not show that the policy meets max_failure_probability: "
        f"{estimate.cycles:,} fresh cycles put the risk at {estimate.risk:.3g}. "
        "Raise simulation.max_cycles, or ask for a smaller simulation.precision."
    )
    return [Notice(code="risk_unproven", message=message)]


def shock_limit(most: int) -> Notice:
    message = (
        f"Sampling stopped at its limit of {most:,} shocks. "
        "A simulation.max_cycles far above the default raises that limit."
    )
    return Notice(code="shock_limit", message=message)
