"""The law of the damage that one shock adds.

No continuous law gives a damage of exactly 0, so harmless shocks have a share of their own, and
the families are fitted to the rest.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from solvers.fitting.families import Family
from solvers.fitting.goodness_of_fit import misfit
from solvers.fitting.likelihood import NoFitError
from solvers.fitting.observations import SAME_AGE, Observations
from solvers.fitting.ranking import NotFitted, ParameterInterval, Ranking, rank
from solvers.fitting.refitting import refit_distribution
from solvers.laws.distributions import Constant, Distribution, Mixture, MixtureComponent
from solvers.numerics.arrays import Floats
from solvers.schema import Frozen

# Two damages can be matched exactly by a law of two parameters.
_FEWEST = 3


class DamageFit(Frozen):
    """The most likely damage law of one family."""

    distribution: Distribution
    """It can be pasted unchanged into a model as its `damage`. If some shocks did no damage, it
    is a mixture of 0 and the family."""
    parameters: dict[str, ParameterInterval]
    """Each fitted parameter with its confidence interval, and `zero_share` for a mixture."""
    log_likelihood: float | None
    """The logarithm of the likelihood at its maximum; null for a constant, which has no density."""
    aic: float | None
    """Akaike's information criterion; lower is better. Null for a constant."""
    delta_aic: float
    """`aic` less that of the best fit. Below about 2, the data cannot tell the two apart."""


class DamageRanking:
    """The fits to the measured damages, best first. There are none if the damages are too few."""

    def __init__(self, values: Floats, families: Sequence[Family], confidence: float) -> None:
        self._harmful = values[values > 0]
        self._count, self.zeros = values.size, values.size - self._harmful.size
        self._ranking = Ranking((), (), ())
        self.constant: Constant | None = None
        self.fits: tuple[DamageFit, ...] = ()
        self.not_fitted: tuple[NotFitted, ...] = ()
        self.refusal: str | None = None
        try:
            self._rank(families, confidence)
        except NoFitError as error:
            self.refusal = error.message

    def _rank(self, families: Sequence[Family], confidence: float) -> None:
        harmful, share = self._harmful, self.zeros / max(self._count, 1)
        if harmful.size < _FEWEST:
            raise NoFitError(
                f"A damage law needs at least {_FEWEST} shocks with a measured `damage` above 0; "
                f"the log has {harmful.size}."
            )
        extra = {"zero_share": self._share_interval(confidence)} if share else {}
        if np.ptp(harmful) <= SAME_AGE * harmful.max():
            self.constant = Constant(value=float(np.median(harmful)))
            law = _with_zeros(self.constant, share)
            self.fits = (
                DamageFit(
                    distribution=law, parameters=extra, log_likelihood=None, aic=None, delta_aic=0
                ),
            )
            return
        self._ranking = rank(Observations.of(harmful), families, confidence)
        binomial = float(special.xlogy(self.zeros, share)) + harmful.size * math.log1p(-share)
        self.not_fitted = self._ranking.not_fitted
        self.fits = tuple(
            DamageFit(
                distribution=_with_zeros(each.distribution, share),
                parameters=each.parameters | extra,
                log_likelihood=each.log_likelihood + binomial,
                aic=each.aic + 2 * len(extra) - 2 * binomial,
                delta_aic=each.delta_aic,
            )
            for each in self._ranking.fits
        )

    def misfit(self) -> float | None:
        """The p-value of the best law's goodness of fit, if it fits badly."""
        if not self._ranking.estimates:
            return None
        return misfit(Observations.of(self._harmful), self._ranking.estimates[0].distribution)

    def refit(self, rng: np.random.Generator) -> Distribution:
        """The law fitted to a resample of the damages."""
        zeros = rng.binomial(self._count, self.zeros / self._count)
        if zeros == self._count:
            raise NoFitError("No shock did any damage.")
        if self.constant is not None:
            return _with_zeros(self.constant, zeros / self._count)
        sample = Observations.of(rng.choice(self._harmful, self._count - zeros))
        law = refit_distribution(self._ranking.estimates, sample, rng)
        return _with_zeros(law, zeros / self._count)

    def _share_interval(self, confidence: float) -> ParameterInterval:
        """Clopper and Pearson's exact interval."""
        zeros, rest, tail = self.zeros, self._harmful.size, (1 - confidence) / 2
        return ParameterInterval(
            estimate=zeros / self._count,
            standard_error=math.sqrt(zeros * rest / self._count**3),
            low=float(special.betaincinv(zeros, rest + 1, tail)),
            high=float(special.betaincinv(zeros + 1, rest, 1 - tail)),
        )


def _with_zeros(law: Distribution, share: float) -> Distribution:
    if not share:
        return law
    harmless = MixtureComponent(weight=share, distribution=Constant(value=0))
    return Mixture(components=(harmless, MixtureComponent(weight=1 - share, distribution=law)))
