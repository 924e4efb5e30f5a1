"""The curves that fitted laws imply, on the same terms as those of the data."""

import numpy as np

from solvers.fitting.processes import FittedShocks
from solvers.laws.distributions import Distribution
from solvers.laws.shocks import PoissonShocks, RenewalShocks
from solvers.models.block_replacement.analytic.renewal_function import RenewalFunction
from solvers.numerics.arrays import Floats


@np.errstate(all="ignore")
def survival_from(lifetime: Distribution, ages: Floats) -> Floats:
    """Of the units that reach the first age, the share that outlive each."""
    hazards = lifetime.cumulative_hazard(ages)
    return np.asarray(np.exp(hazards[0] - hazards))


@np.errstate(all="ignore")
def mean_count_from(shocks: FittedShocks, ages: Floats) -> Floats:
    """The mean number of shocks from the first age to each."""
    if isinstance(shocks, PoissonShocks):
        counts = shocks.rate * ages
    elif isinstance(shocks, RenewalShocks):
        counts = RenewalFunction(shocks.interval, floor=1.0).at(ages)[0]
    else:
        counts = shocks.intensity.cumulative(ages)
    return np.asarray(counts - counts[0])
