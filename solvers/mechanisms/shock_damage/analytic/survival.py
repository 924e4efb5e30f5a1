"""The probability that a working unit lasts a further span, by the analytic method.

Under shocks, with n the count so far and m the count in the span,

    S(span) = Σ_n P(n | all that is known) Σ_m P(m | n) · P(damage stays below strength | n, m).
"""

import numpy as np
from scipy import special

from solvers import progress
from solvers.core.unit import Unit
from solvers.errors import UnsupportedError
from solvers.mechanisms.shock_damage.analytic.future_damage import FutureDamage
from solvers.mechanisms.shock_damage.analytic.future_shocks import history_of
from solvers.mechanisms.shock_damage.laws import WearLaws
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.memo import remember
from solvers.numerics.tolerances import PROMISED_ACCURACY

# Counts this unlikely are left out of the sums, and `error_bound` allows for them.
_NEGLIGIBLE = 1e-12
# Bounds on work: the counts tried in looking for the likely ones, and the table [count, more].
_MOST_PROBES, _LARGEST_TABLE = 2048, 4_000_000
_FEW_SHOCKS = (16, 24, 32, 48, 64, 80)


class ShockSurvival:
    """Sums over the counts that matter, so a life may hold very many shocks."""

    least = 1e-8

    def __init__(self, wear: WearLaws, unit: Unit, refinement_level: int) -> None:
        self._age = unit.age
        self._wear = FutureDamage(wear, unit, refinement_level)
        self._history = history_of(wear.shocks, unit, refinement_level)
        self.error_bound = 10 * _NEGLIGIBLE
        if unit.shocks is not None or not (self._wear.needs_count or self._history.needs_count):
            self._counts, weights = np.array([unit.shocks or 0]), np.ones(1)
        else:
            self._counts, weights = _thinned(*self._likely_counts(), refinement_level)
        if self._counts[-1] > self._wear.most_shocks:
            raise _too_many()
        now = self._wear.prob_working(self._counts, np.zeros(1, np.int64), unit.age)[:, 0]
        if unit.damage is None:
            self.error_bound += (
                self._wear.likelihood(self._counts[:1]).noise * (weights / now).sum()
            )
        if not (now.min() > 0 and self.error_bound < PROMISED_ACCURACY):
            raise _too_unlikely()
        self._weights = weights / now
        self._future = self._history.future(self._counts)

    def at(self, spans: Floats) -> Floats:
        return np.array([min(max(self._at(span), 0.0), 1.0) for span in spans.tolist()])

    def jumps(self) -> Floats:
        return np.append(self._wear.jumps(self._counts) - self._age, self._future.jumps)

    def _at(self, span: float) -> float:
        progress.report()
        if span == 0:
            return 1.0
        more = self._likely_ahead(span)
        table = np.diff(self._future.fewer(np.append(more, more[-1] + 1), span))
        table = table * self._wear.prob_working(self._counts, more, self._age + span)
        return float((self._weights * table.sum(axis=1)).sum())

    def _likely_ahead(self, span: float) -> Ints:
        """The counts in the span that matter."""
        low, high = 0, 16
        # Where few shocks are sure to be fatal, one table costs less than a search for its size.
        high = next((n for n in _FEW_SHOCKS if self._is_fatal(n)), high)
        while not self._is_fatal(high):
            if self._future.fewer(np.array([high]), span).min() > 1 - 1e3 * _NEGLIGIBLE:
                high += high // 2
                break
            high *= 2
            if high > self._wear.most_shocks:
                raise _too_many()
        if high > 128:
            probes = np.unique(np.linspace(0, high, 4 * int(high**0.5)).astype(np.int64))
            fewer = self._future.fewer(probes, span)
            low = probes[fewer.max(axis=0) < _NEGLIGIBLE][:-1].max(initial=0)
            high = probes[fewer.min(axis=0) > 1 - _NEGLIGIBLE].min(initial=high)
        if (high - low) * self._counts.size > _LARGEST_TABLE:
            raise _too_many()
        return np.arange(low, high)

    @remember()
    def _is_fatal(self, more: int) -> bool:
        table = self._wear.prob_working(self._counts, np.array([more]), self._age)
        return bool((self._weights * table[:, 0]).sum() < _NEGLIGIBLE)

    def _likely_counts(self) -> tuple[Ints, Floats]:
        """The counts so far that matter, and their probabilities given all that is known."""
        high = 32
        while True:
            progress.report()
            counts = np.unique(np.linspace(0, high, _MOST_PROBES + 1).astype(np.int64))
            history, wear = self._history.likelihood(counts), self._wear.likelihood(counts)
            logs = history.logs + wear.logs
            likely = logs > logs.max() + np.log(_NEGLIGIBLE)
            if likely.any() and counts[likely][-1] < 0.8 * high:
                break
            high *= 2
            if high > self._wear.most_shocks:
                raise _too_unlikely()
        # What rounding may have hidden: counts that one kind of evidence rules out.
        total = special.logsumexp(logs)
        for one, other in ((history, wear), (wear, history)):
            self.error_bound += np.exp(np.log(one.noise) + special.logsumexp(other.logs) - total)
        if high > _MOST_PROBES:
            stride = high // _MOST_PROBES
            counts = np.arange(max(counts[likely][0] - stride, 0), counts[likely][-1] + stride)
            logs = self._history.likelihood(counts).logs + self._wear.likelihood(counts).logs
            likely = logs > logs.max() + np.log(_NEGLIGIBLE)
        return counts[likely], special.softmax(logs[likely])


def _thinned(counts: Ints, weights: Floats, refinement_level: int) -> tuple[Ints, Floats]:
    """Every k-th count stands for k, if the weights are a smooth bell: the trapezoid rule."""
    stride = counts.size // (32 * (refinement_level + 1))
    if stride < 3 or counts[-1] - counts[0] >= counts.size:
        return counts, weights
    is_cut = max(weights[0], weights[-1]) > 1e-9 * weights.max()
    if is_cut or np.abs(np.diff(np.log(weights[::stride]), 2)).max() > 1:
        return counts, weights
    return counts[::stride], weights[::stride] / weights[::stride].sum()


def _too_many() -> UnsupportedError:
    return UnsupportedError("This unit has too many shocks for the analytic method.", ("model",))


def _too_unlikely() -> UnsupportedError:
    message = "By this model the unit's state is impossible, or too unlikely to work with."
    return UnsupportedError(message, ("unit",))
