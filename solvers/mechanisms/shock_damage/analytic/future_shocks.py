"""How many shocks a unit has had, and given that, how many more will come."""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
import scipy
from scipy import special

from solvers.core.unit import Unit
from solvers.errors import UnsupportedError
from solvers.laws.arrivals import RenewalArrivals
from solvers.laws.distributions import BaseDistribution
from solvers.laws.intensity import BaseIntensity
from solvers.laws.shocks import Shocks
from solvers.mechanisms.shock_damage.analytic.partial_sums import CountLikelihood, PartialSums
from solvers.mechanisms.shock_damage.laws import poisson_form
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.gamma import gamma_below
from solvers.numerics.quadrature import Panels, split
from solvers.numerics.tolerances import CONVOLUTION_NOISE, GAP

# Normal scores of an interval, whose quantiles are edges of panels: closest where its mass is.
_SCORES = np.array([-6, -4.5, -3.2, -2.2, -1.4, -0.7, 0, 0.7, 1.4, 2.1, 2.8, 3.6, 4.5, 5.5, 7])
# Bounds on work: the spans that are listed as jumps, and the possible times of the last shock.
_MOST_LISTED_SPANS, _MOST_LISTED_TIMES = 200, 2000


class FutureShocks(NamedTuple):
    """The shocks to come, for each of some counts so far."""

    fewer: Callable[[Ints, float], Floats]
    """The table [count, more] of P(fewer than `more` in a span); one row if all are alike."""
    jumps: Floats
    """Spans at which that is not smooth."""


class ShockHistory(Protocol):
    """A shock process, given the unit's age and the time since its last shock if that is known."""

    needs_count: bool
    """Whether the shocks to come depend on the count so far."""

    def likelihood(self, counts: Ints) -> CountLikelihood:
        """The probability of each count."""

    def future(self, counts: Ints) -> FutureShocks:
        """The shocks to come."""


def history_of(shocks: Shocks, unit: Unit, refinement_level: int) -> ShockHistory:
    form = poisson_form(shocks)
    if isinstance(form, BaseDistribution):
        return _RenewalHistory(form, unit, refinement_level)
    return _PoissonHistory(*form, unit, refinement_level)


class _PoissonHistory:
    """After n shocks in a mean count of Λ, a frailty θ has its prior times θ^n·e^(−θΛ)."""

    def __init__(
        self, intensity: BaseIntensity, frailty: BaseDistribution, unit: Unit, refinement_level: int
    ) -> None:
        self._intensity, self._unit = intensity, unit
        self._exposure = self._mean_count(unit.age)
        self._gamma = frailty.gamma_form()
        self._frailties, self._weights = frailty.nodes(0.1 / 2**refinement_level)
        self._is_cut = frailty.spread() > 0 and math.isinf(frailty.support()[1])
        self.needs_count = self._frailties.size > 1

    def likelihood(self, counts: Ints) -> CountLikelihood:
        since = self._unit.since_last_shock
        # A shock at a known age leaves one fewer to place before it.
        free = counts if since is None else counts - 1
        exposure = self._mean_count(self._unit.age - (since or 0))
        logs = special.xlogy(free, exposure) - special.gammaln(free + 1)
        if self._gamma is None:
            logs += special.logsumexp(self._frailty_logs(counts), axis=1)
        else:
            shape, scale = self._gamma
            logs += special.gammaln(shape + counts) - counts * np.log(1 / scale + self._exposure)
        return CountLikelihood(np.where(free < 0, -np.inf, logs))

    def future(self, counts: Ints) -> FutureShocks:
        """Poisson counts, mixed over the posterior frailty: negative binomial for a gamma one."""
        posterior = special.softmax(self._frailty_logs(counts), axis=1)
        if self._gamma is None and self._is_cut and posterior[0, self._frailties.argmax()] > 1e-5:
            message = "So many shocks put the frailty too far into its tail to work with."
            raise UnsupportedError(message, ("unit", "shocks"))
        likely = posterior.max(axis=0) > 1e-16
        frailties, posterior = self._frailties[likely], posterior[:, likely]
        posterior = posterior if self.needs_count else posterior[:1]

        def fewer(more: Ints, span: float) -> Floats:
            mean = max(self._mean_count(self._unit.age + span) - self._exposure, 0)
            if self._gamma is None:
                table = gamma_below(more.astype(np.float64), frailties * mean, upper=True)
                return np.asarray(posterior @ table.T)
            shape, scale = self._gamma
            no_shock = 1 / (1 + mean / (1 / scale + self._exposure))
            return np.where(more > 0, special.betainc(shape + counts[:, None], more, no_shock), 0)

        return FutureShocks(fewer, self._intensity.breakpoints() - self._unit.age)

    def _mean_count(self, age: float) -> float:
        return min(float(self._intensity.cumulative(np.array([age]))[0]), 1e200)

    def _frailty_logs(self, counts: Ints) -> Floats:
        """The table [count, frailty node] of log posterior weights, up to a constant."""
        powers = special.xlogy(counts[:, None], self._frailties)
        return np.asarray(np.log(self._weights) + powers - self._frailties * self._exposure)


class _RenewalHistory:
    """The first shock ahead ends an interval that is under way; the rest are a new process."""

    def __init__(self, interval: BaseDistribution, unit: Unit, refinement_level: int) -> None:
        self._is_atomic = interval.spread() == 0
        if interval.atoms()[0].size and not self._is_atomic:
            message = "The analytic method needs intervals that are all discrete or all continuous."
            raise UnsupportedError(message, ("model", "shocks", "interval"))
        self._interval, self._unit, self._refinement_level = interval, unit, refinement_level
        self._arrivals = RenewalArrivals(interval)
        self._quantiles = np.concatenate(
            [leaf.quantiles(_SCORES) for _, leaf in interval.components()]
        )
        top = 1.01 * unit.age or float(self._quantiles.max())
        self._times = PartialSums(lambda _: interval, 1, top, refinement_level)
        self.needs_count = unit.since_last_shock is None

    def likelihood(self, counts: Ints) -> CountLikelihood:
        age, since = self._unit.age, self._unit.since_last_shock
        if since is not None:
            return self._times.likelihood_of_total(counts, age - since)
        tails = self._arrivals.prob_fewer_than(
            np.append(counts, counts + 1), np.array([age]), self._refinement_level
        )
        return CountLikelihood.of(
            tails[counts.size :, 0] - tails[: counts.size, 0], CONVOLUTION_NOISE
        )

    def future(self, counts: Ints) -> FutureShocks:
        """∫P(fewer than more − 1 shocks in span − w) dW(w), where W is the law of the wait."""
        elapsed, weights = self._elapsed_times(counts)
        if self._is_atomic:
            return self._discrete_future(elapsed, weights)
        waited = self._wait_law(elapsed, weights)
        grid_points = np.append(self._quantiles, self._interval.support())
        ends = self._interval.inverse_cumulative_hazard(
            self._interval.cumulative_hazard(elapsed.max(keepdims=True))
            - special.log_ndtr(-_SCORES)
        )
        waits = np.append(
            ends - elapsed.max(), grid_points if elapsed.size > 1 else grid_points - elapsed
        )
        longest = waits[np.isfinite(waits)].max()

        def fewer(more: Ints, span: float) -> Floats:
            end = min(span, longest)
            edges = np.concatenate([waits, span - grid_points, np.linspace(0, end, 7)])
            panels = self._panels(edges, end)
            masses = panels.stieltjes(waited(panels.edges), waited(panels.nodes))
            table = masses @ self._fewer_after(more, span - panels.nodes).T
            return table + (1 - waited(np.array([end]))) * (more > 0) * self._late(more, span, end)

        return FutureShocks(fewer, self._arrivals.kinks() - elapsed[0])

    def _late(self, more: Ints, span: float, end: float) -> Floats | float:
        """P(fewer than `more`) if the first shock comes after `end`."""
        return 1.0 if end == span else self._fewer_after(more, np.array([span - end]))[:, 0]

    def _fewer_after(self, more: Ints, spans: Floats) -> Floats:
        """The table [more, span] of P(fewer than `more` shocks), with one at the span's start."""
        return self._arrivals.prob_fewer_than(
            np.maximum(more - 1, 0), spans, self._refinement_level
        )

    def _panels(self, edges: Floats, end: float) -> Panels:
        edges = np.union1d(edges[(edges > 0) & (edges < end)], [0, end])
        return Panels(split(edges, self._refinement_level + 1), 3)

    def _elapsed_times(self, counts: Ints) -> tuple[Floats, Floats]:
        """Times since the last shock, and their probabilities [count, time]."""
        age, since = self._unit.age, self._unit.since_last_shock
        if since is not None:
            return np.array([since]), np.ones((1, 1))
        if self._is_atomic:
            times, masses = self._listed_times(counts)
        else:
            reach = min(age, self._quantiles.max())
            even = np.linspace(age - reach, age, 25)
            panels = self._panels(
                np.concatenate([self._quantiles, age - self._quantiles, even]), age
            )
            below = (self._times.below(counts, at) for at in (panels.edges, panels.nodes))
            masses = panels.stieltjes(*below) * (counts > 0)[:, None]
            times, masses = np.append(panels.nodes, 0), np.column_stack([masses, counts == 0])
        elapsed = np.maximum(age - times, 0)
        weights = masses * self._interval.sf(elapsed * (1 + GAP))
        kept = np.abs(weights / weights.sum(axis=1, keepdims=True)).max(axis=0) > 1e-14
        if not kept.any() or np.abs(weights).sum(axis=1).min() < 1e-13:
            raise UnsupportedError("This count is too unlikely at this age.", ("unit", "shocks"))
        return elapsed[kept], weights[:, kept] / weights.sum(axis=1, keepdims=True)

    def _listed_times(self, counts: Ints) -> tuple[Floats, Floats]:
        listed = [self._times.sums.atoms(count) for count in counts.tolist()]
        atoms = [each for each in listed if each is not None]
        if len(atoms) < len(listed) or sum(each.values.size for each in atoms) > _MOST_LISTED_TIMES:
            message = "These intervals can add up in too many ways for the analytic method."
            raise UnsupportedError(message, ("model", "shocks", "interval"))
        times = np.concatenate([each.values for each in atoms])
        owners = np.repeat(np.arange(counts.size), [each.values.size for each in atoms])
        masses = np.concatenate([each.weights for each in atoms])
        masses = masses * (times <= self._unit.age * (1 + GAP))
        return times, masses * (owners == np.arange(counts.size)[:, None])

    def _wait_law(self, elapsed: Floats, weights: Floats) -> Callable[[Floats], Floats]:
        """From waits to the table [count, wait] of P(the next shock comes within the wait).

        That is 1 − S(e + wait)/S(e), averaged over the elapsed times e. If they are many, it is
        read from a cubic spline in log wait.
        """
        hazard = self._interval.cumulative_hazard

        def exact(waits: Floats) -> Floats:
            return weights @ -np.expm1(hazard(elapsed)[:, None] - hazard(elapsed[:, None] + waits))

        if elapsed.size == 1:
            return exact
        median = float(np.median(self._quantiles))
        low, high = (
            math.log(1e-10 * median),
            math.log(1e3 * (self._quantiles.max() + elapsed.max())),
        )
        near = np.log(median * np.linspace(0.05, 3, 60))
        logs = np.unique(np.round(np.append(np.arange(low, high, 0.2), near), 2))
        logs = split(logs - logs[0], self._refinement_level + 1) + logs[0]
        spline = scipy.interpolate.CubicSpline(logs, exact(np.exp(logs)), axis=1)
        return lambda waits: spline(np.clip(np.log(waits), logs[0], logs[-1])) * (waits > 0)

    def _discrete_future(self, elapsed: Floats, weights: Floats) -> FutureShocks:
        """The same as `future`, summed over the interval's atoms."""
        values, masses = self._interval.atoms()
        chances = masses * (values > elapsed[:, None] * (1 + GAP))
        chances /= chances.sum(axis=1, keepdims=True)
        which, value = np.nonzero(chances)
        waits, shares = values[value] - elapsed[which], weights[:, which] * chances[which, value]
        slack = GAP * values[0]

        def fewer(more: Ints, span: float) -> Floats:
            left = span - waits + slack
            after = self._fewer_after(more, np.maximum(left, 0))
            return shares @ np.where(left > 0, after, (more > 0)[:, None]).T

        later = np.append(0, self._arrivals.jumps(np.arange(1, _MOST_LISTED_SPANS)))
        return FutureShocks(fewer, np.unique(np.add.outer(waits, later))[:_MOST_LISTED_SPANS])
