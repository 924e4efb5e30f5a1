"""Importance sampling, for a failure so dear that it matters although it is too rare to be seen.

The mixture of tilts (see `laws/tilts.py`) has three parts. Untilted cycles price all that is not
failure. Broad tilts, the same for every model, push one or two sources of chance towards harm by
steps from slight to extreme, so that some cycles fail however a failure comes. Fitted tilts are
found from those cycles, in rounds that each draw on the last one's fit.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from solvers.core.method import SimulationOptions
from solvers.core.policy import Ending, Policy
from solvers.core.simulator import Simulator
from solvers.engines.monte_carlo.chunks import CycleStream, Stage
from solvers.engines.monte_carlo.cross_entropy import effective_number, fit_tilts, softened
from solvers.engines.monte_carlo.estimate import RatioEstimator
from solvers.laws.draws import TiltedGenerator
from solvers.laws.sampling import EndlessCycleError
from solvers.laws.tilts import SCORES, UNTILTED, DrawnStrata, Source, Tilt, TiltMixture
from solvers.numerics.arrays import Floats
from solvers.progress import report

# A failure is dear if it costs so many times a mean cycle, which also makes it rare. A tilted
# cycle is several times the work of a plain one, and pays for that from about here.
_DEAR = 50.0
# The mixture's shares for the untilted, the broad and the fitted tilts.
_SHARES = (0.3, 0.25, 0.45)
_SHARES_WHILE_SEEKING = (0.1, 0.9, 0.0)
# Shifts of the normal score. n draws that are each shifted by s reach an event s·√n deviations out.
_SHIFTS = (0.125, 0.25, 0.5, 1.0, 2.0, 4.0)
# The chances that a draw is from anywhere in the tail, for a failure by one great shock or wait.
_JUMP_CHANCES = (0.005, 0.02, 0.06, 0.15, 0.4)
# A search moves between policies, so the tilts of the last few are kept.
_EARLIER_KEPT = 4
# A round of fitting goes on until it has so many failures, or so many shocks.
_FAILURES, _MOST_SIZE, _MOST_ROUNDS = 1000, 1_500_000, 4
_CYCLES_TO_JUDGE = 500
# The effective number of failures in a round whose tilts are good enough.
_ENOUGH_EFFECTIVE = 100.0


class _Round(NamedTuple):
    estimator: RatioEstimator
    costs: Floats
    """The weighted cost of each cycle that had a failure."""
    drawn: DrawnStrata
    """The draws of those cycles."""


class ImportanceSampler:
    """One request's tilts. They are fitted on cycles of their own, and so bias nothing."""

    def __init__(self, simulator: Simulator, options: SimulationOptions) -> None:
        self._simulator, self._seed = simulator, options.seed
        self._surcharge = simulator.failure_surcharge()
        self._sources: tuple[Source, ...] = ()
        self._fitted: list[Tilt] = []
        self._rounds = 0
        self.cycles = 0
        """All that were drawn for fitting."""
        self.mixture: TiltMixture | None = None
        """None until a failure has proved dear under some policy."""

    def mixture_for(self, policy: Policy, drawn_under: Policy) -> TiltMixture | None:
        """The tilts to price a policy with; None if plain cycles serve."""
        return self.mixture if self.fit(policy, drawn_under) else None

    def fit(self, policy: Policy, drawn_under: Policy) -> RatioEstimator | None:
        """Add a tilt that suits the policy, and give its rough price; None if it needs none."""
        cheapest = self._simulator.replacement_costs[: Ending.in_service].min()
        if not self._simulator.can_tilt or self._surcharge <= _DEAR * cheapest:
            return None
        try:
            return self._fit(policy, drawn_under) if self._is_dear(policy, drawn_under) else None
        except EndlessCycleError:
            return None

    def _is_dear(self, policy: Policy, drawn_under: Policy) -> bool:
        """Judged on a few plain cycles, which also show what the model's sources of chance are."""
        plain = TiltMixture((), [Tilt(np.empty((0, UNTILTED.size)))], np.ones(1))
        stream, sources, cost = self._stream(drawn_under, plain), set(), 0.0
        for paths, rng in stream.with_generators(_CYCLES_TO_JUDGE):
            assert isinstance(rng, TiltedGenerator)
            sources |= rng.sources_met
            # One failure among so few cycles must not make failures seem cheap.
            cost += np.minimum(np.abs(paths.outcomes(policy).cost), self._surcharge).sum()
            if stream.size > _MOST_SIZE:
                break
        self._sources = self._sources or tuple(sorted(sources))
        self.cycles += stream.cycles
        return bool(sources) and self._surcharge > _DEAR * cost / stream.cycles

    def _fit(self, policy: Policy, drawn_under: Policy) -> RatioEstimator:
        earlier = self._fitted[-_EARLIER_KEPT:]
        for _ in range(_MOST_ROUNDS):
            estimator, costs, drawn = self._round(policy, drawn_under)
            if costs.size:
                self._fitted = [*earlier, *fit_tilts(costs, drawn, len(self._sources))]
            if not costs.size or effective_number(costs) >= _ENOUGH_EFFECTIVE:
                break
        self.mixture = self._mixed()
        return estimator

    def _round(self, policy: Policy, drawn_under: Policy) -> _Round:
        stream = self._stream(drawn_under, self._mixed())
        estimator, costs, drawn = RatioEstimator(self._simulator), [], []
        for paths, rng in stream.with_generators(_MOST_SIZE):
            assert isinstance(rng, TiltedGenerator)
            assert paths.weights is not None
            outcomes = paths.outcomes(policy)
            estimator.add(outcomes, paths.weights)
            parts = np.abs(outcomes.cost) * paths.weights
            failed = estimator.has_failure(outcomes) & (parts > 0) & (parts < np.inf)
            costs.append(parts[failed])
            drawn.append(rng.drawn().of(failed))
            report()
            if stream.size > _MOST_SIZE or sum(map(len, costs)) >= _FAILURES:
                break
        self.cycles += stream.cycles
        return _Round(estimator, np.concatenate(costs), DrawnStrata.joined(drawn))

    def _stream(self, policy: Policy, mixture: TiltMixture) -> CycleStream:
        self._rounds += 1
        key = self._seed, Stage.TILT, self._rounds
        return CycleStream(self._simulator, policy, *key, mixture=mixture)

    def _mixed(self) -> TiltMixture:
        untilted = Tilt(np.tile(UNTILTED, (len(self._sources), 1)))
        parts = [untilted], list(_broad_tilts(self._sources)), self._fitted
        totals = _SHARES if self._fitted else _SHARES_WHILE_SEEKING
        shares = [total / len(p) for total, p in zip(totals, parts, strict=True) for _ in p]
        return TiltMixture(self._sources, list(itertools.chain(*parts)), np.array(shares))


def _broad_tilts(sources: tuple[Source, ...]) -> Iterator[Tilt]:
    """The strata are symmetric, so reversing a tilt upwards turns it downwards."""
    upper_tail = np.append(0.0, SCORES > 0)
    upwards = [np.diff(special.ndtr(SCORES - each), prepend=0, append=1) for each in _SHIFTS]
    upwards += [(1 - c) * UNTILTED + c * upper_tail / upper_tail.sum() for c in _JUMP_CHANCES]
    for signs in itertools.product(*((0, *each.harmful_directions()) for each in sources)):
        if 1 <= np.count_nonzero(signs) <= 2:
            for row in upwards:
                rows = [row[::sign] if sign else UNTILTED for sign in signs]
                yield Tilt(softened(np.array(rows)))
