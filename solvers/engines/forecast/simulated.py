"""A forecast by simulation: independent batches, each a weighted copy of the whole fleet."""

import numpy as np
from scipy import special

from solvers.engines.forecast.book import Book
from solvers.engines.forecast.calendar import COST, EDGE, Calendar, Estimate, with_total
from solvers.engines.forecast.fleet import Fleet, Group
from solvers.engines.forecast.follower import Follower, Paths
from solvers.engines.forecast.life_cycles import LifeFollower
from solvers.engines.forecast.profiles import require_bounded_repairs
from solvers.engines.forecast.shock_cycles import DamageFollower, ShockCostFollower
from solvers.errors import UnsupportedError
from solvers.models.age_replacement.model import AgeReplacement
from solvers.models.cumulative_damage.model import CumulativeDamage
from solvers.models.minimal_repair.model import MinimalRepair
from solvers.models.shock_cost.model import ShockCost
from solvers.numerics.arrays import Floats
from solvers.progress import report
from solvers.questions.forecast_schema import ForecastRequest, ForecastSimulation

_FEWEST_BATCHES, _TRIAL_BATCHES = 20, 4
_TRIAL_PATHS, _MOST_PATHS = 256, 50_000
_MOST_EFFORT = 5_000_000  # draws in one batch
_MOST_GROUPS, _MOST_HIDDEN_GROUPS = 5000, 64
_MOST_CYCLES_IN_A_ROW = 100_000
_UNSEEN = 3.0  # so many events can be expected, at 95%, of a sample that shows none


def simulate(
    request: ForecastRequest, fleet: Fleet, calendar: Calendar
) -> tuple[Estimate, ForecastSimulation]:
    options, batches = request.simulation, _Batches(request, fleet, calendar)
    report(0, is_long=True)
    paths = batches.fitting_size()
    batches.cycles = 0
    mean, squares = np.zeros((2, 4, calendar.periods + 1))
    count = 0
    while True:
        count += 1
        table = batches.draw(paths)
        shift = table - mean
        mean = mean + shift / count
        squares += shift * (table - mean)
        if count < _FEWEST_BATCHES:
            report(count / _FEWEST_BATCHES / 50)
            continue
        spread = special.stdtrit(count - 1, 0.975) * np.sqrt(squares / (count * (count - 1)))
        errors = np.hypot(spread, batches.unseen(count * paths))
        error, goal = errors[COST, -1], options.precision * abs(mean[COST, -1])
        if error <= goal or batches.cycles * (1 + 1 / count) > options.max_cycles:
            break
        report(min(max((goal / error) ** 2, batches.cycles / options.max_cycles, 0.02), 1))
    stopped_by = "precision" if error <= goal else "max_cycles"
    facts = {"seed": options.seed, "cycles": batches.cycles, "stopped_by": stopped_by}
    return Estimate(mean, errors), ForecastSimulation.model_validate(facts)


def _follower(request: ForecastRequest, fleet: Fleet) -> Follower:
    model = request.model
    if isinstance(model, CumulativeDamage):
        return DamageFollower(model, request.policy)
    if isinstance(model, ShockCost):
        return ShockCostFollower(model, request.policy, request.timing)
    assert isinstance(model, AgeReplacement | MinimalRepair)
    if isinstance(model, MinimalRepair) and not (model.repair_time and model.repair_time.mean):
        end = min(request.policy.point().T, fleet.oldest + request.period * request.periods)
        require_bounded_repairs(model.lifetime, model.catastrophic_probability, end)
    return LifeFollower(model, request.policy)


class _Batches:
    def __init__(self, request: ForecastRequest, fleet: Fleet, calendar: Calendar) -> None:
        self._follower, self._calendar = _follower(request, fleet), calendar
        self._options, self._fleet, self._size = request.simulation, fleet, fleet.size
        self._seeds = np.random.SeedSequence(self._options.seed)
        self._running = np.cumsum([group.size for group in fleet.groups])
        hidden = sum(map(self._follower.is_hidden, fleet.groups))
        self._most_groups = _MOST_HIDDEN_GROUPS if hidden > _MOST_HIDDEN_GROUPS else _MOST_GROUPS
        self.cycles = 0

    def fitting_size(self) -> int:
        """Paths to a batch, from a trial: about enough for the fewest batches to be precise."""
        costs = np.array([self.draw(_TRIAL_PATHS)[COST, -1] for _ in range(_TRIAL_BATCHES)])
        tried, goal = _TRIAL_PATHS * _TRIAL_BATCHES, self._options.precision * abs(costs.mean())
        wanted = float(_MOST_PATHS)
        if goal:
            by_spread = _TRIAL_PATHS * (2.5 * costs.std(ddof=1) / goal) ** 2
            wanted = max(by_spread, 2 * self.unseen(1)[COST, 0] / goal) / _FEWEST_BATCHES
        affordable = min(
            _MOST_EFFORT * tried / (self._follower.effort + self.cycles),
            self._options.max_cycles * tried / (self.cycles * (_FEWEST_BATCHES + 1)),
        )
        return max(int(min(max(wanted, _TRIAL_PATHS), affordable, _MOST_PATHS)), 1)

    def unseen(self, paths: int) -> Floats:
        """What events too rare to appear among so many paths could add, as [amount, 1]."""
        price = self._follower.failure_price
        each = [1, price is not None, price or 0, price or 0]
        return _UNSEEN * self._size / paths * np.array(each, dtype=np.float64)[:, None]

    def draw(self, paths: int) -> Floats:
        rng = np.random.Generator(np.random.SFC64(self._seeds.spawn(1)[0]))
        book = Book(self._calendar)
        parts = self._staying(book, paths, rng), self._overdue(book, paths, rng)
        starts, weights = map(np.concatenate, zip(*parts, strict=True))
        for _ in range(_MOST_CYCLES_IN_A_ROW):
            report()
            self.cycles += starts.size
            going = starts < self._calendar.horizon * EDGE
            if not going.any():
                return with_total(book.table)
            weights = weights[going]
            starts = self._follower.new(book, Paths(starts[going], weights, rng))
        message = "The forecast spans too many cycles to simulate; shorten it, or check its units."
        raise UnsupportedError(message, ("period",))

    def _staying(self, book: Book, paths: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """When the second cycle of each path starts, and the path's weight."""
        if not (groups := self._groups(paths, rng)):
            return np.empty(0), np.empty(0)
        real = np.array([group.size for group in groups])
        sizes = np.ceil(paths * real / self._size).astype(np.int64)
        weights = np.repeat(real / sizes, sizes)
        now = Paths(np.zeros(weights.size), weights, rng)
        return self._follower.current(book, groups, sizes, now), weights

    def _overdue(self, book: Book, paths: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        _, count, cost = self._fleet
        if not count:
            return np.empty(0), np.empty(0)
        size = int(np.ceil(paths * count / self._size))
        now, failed = Paths(np.zeros(size), np.full(size, count / size), rng), np.zeros(size, bool)
        book.replace(now.starts, failed, now.weights, np.full(size, cost / count))
        return self._follower.stop(book, now, failed), now.weights

    def _groups(self, paths: int, rng: np.random.Generator) -> list[Group]:
        """Every group, or of a large fleet an even sample by age that is new in each batch."""
        groups = self._fleet.groups
        most = max(min(paths, self._most_groups), _MOST_HIDDEN_GROUPS)
        if len(groups) > most:
            share = self._running[-1] / most
            grid_points = share * (np.arange(most) + rng.random(most))
            places = np.minimum(self._running.searchsorted(grid_points, "right"), len(groups) - 1)
            groups = [groups[place]._replace(size=share) for place in places]
        return groups
