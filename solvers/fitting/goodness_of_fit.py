"""Does a fitted law explain the records? AIC only says that the other candidates do worse.

Ages are cut into bins of about equal numbers of failures. In each, the failures O are set against
E, the law's hazard summed over the time at risk there (Akritas, 1988; Hjort, 1990), which allows
for survivors and late entry. The deviance 2·Σ(O·log(O/E) − O + E) is taken as chi-square with one
degree of freedom fewer than there are bins, which errs towards silence.
"""

import numpy as np
from scipy import special

from solvers.fitting.observations import Observations
from solvers.laws.distributions import Distribution

# The usual least count for a chi-square law; and more bins than this only dilute the test.
_FAILURES_PER_BIN, _MOST_BINS = 5, 10
_LEVEL = 0.01
# Thousands of failures reject any law. This much deviance for each is a hazard some 15% out.
_LEAST_DEVIANCE_PER_FAILURE = 0.02


@np.errstate(all="ignore")
def misfit(observations: Observations, law: Distribution) -> float | None:
    """The p-value, if the law is wrong both significantly and by enough to matter."""
    failed, count, failures = observations.failed, observations.count, observations.failures
    ages, places = np.unique(observations.high[failed], return_inverse=True)
    bins = min(int(failures // _FAILURES_PER_BIN), _MOST_BINS)
    totals = np.bincount(places, count[failed]).cumsum()
    cuts = np.unique(totals.searchsorted(failures * np.arange(1, bins) / max(bins, 1)))
    cuts = cuts[cuts < ages.size - 1]
    if not cuts.size:
        return None
    # Inspections tell most at their own ages; exact ages may be rounded, so cut between them.
    is_inspected = 2 * count[observations.bracketed].sum() > failures
    edges = ages[cuts] if is_inspected else (ages[cuts] + ages[cuts + 1]) / 2
    # On the scale of the cumulative hazard every life is a standard exponential variable.
    scaled = observations.with_ages(law.cumulative_hazard)
    bracketed, exact = observations.bracketed, observations.exact
    opens, widths = scaled.low[bracketed], (scaled.high - scaled.low)[bracketed]
    weights = count[bracketed] / -np.expm1(-widths)
    observed, expected = [0.0], [0.0]
    for edge in (*law.cumulative_hazard(edges), np.inf):
        # A failure between inspections is spread over its bracket as the law itself would have it.
        within = np.clip(edge - opens, 0, widths)
        ended = -np.expm1(-within)
        at_risk = np.minimum(scaled.low, edge) - np.minimum(scaled.entry, edge)
        observed.append(count[exact & (scaled.low <= edge)].sum() + weights @ ended)
        expected.append(count @ at_risk + weights @ (ended - within * np.exp(-widths)))
    deviance = 2 * float(special.kl_div(np.diff(observed), np.diff(expected)).sum())
    p_value = float(special.chdtrc(cuts.size, deviance))
    matters = deviance > _LEAST_DEVIANCE_PER_FAILURE * failures
    return p_value if p_value < _LEVEL and matters else None
