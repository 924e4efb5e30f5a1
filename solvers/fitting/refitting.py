"""Fit a distribution again, to a bootstrap sample."""

from collections.abc import Sequence

import numpy as np

from solvers.fitting.candidates import fit_candidate
from solvers.fitting.likelihood import Estimate, NoFitError
from solvers.fitting.observations import Observations
from solvers.fitting.policy import draw_by_aic
from solvers.fitting.ranking import FitFamily, rank
from solvers.laws.distributions import Distribution


def refit_distribution(
    estimates: Sequence[Estimate],
    sample: Observations,
    rng: np.random.Generator,
    fit: FitFamily = fit_candidate,
) -> Distribution:
    """The fit of a family drawn by Akaike weight, or of the best other one if it has none."""
    chosen = estimates[draw_by_aic([each.aic for each in estimates], rng)]
    try:
        return fit(chosen.family, sample, chosen).distribution
    except NoFitError:
        # Gompertz and normal laws have no fit to a sample with a falling hazard. To drop such
        # samples would cut off one side of the interval.
        others = [each.family for each in estimates if each is not chosen]
        if not others:
            raise
        return rank(sample, others, fit=fit).estimates[0].distribution
