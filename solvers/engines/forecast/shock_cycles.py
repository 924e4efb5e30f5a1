"""Cycles of the models with shocks, simulated against the calendar."""

import numpy as np

from solvers.core.policy import Policy, Timing
from solvers.core.simulator import (
    AT_AGE,
    AT_BOUNDARY,
    AT_DAMAGE,
    AT_SHOCK,
    FAILURE,
    CrowdedError,
)
from solvers.core.unit import WearLaws
from solvers.engines.forecast.book import Book
from solvers.engines.forecast.fleet import Group
from solvers.engines.forecast.follower import Follower, Paths
from solvers.engines.forecast.onward import Onward, Standing, Stretches, outliving
from solvers.laws.strength import BrownianStrength, RandomStrength
from solvers.laws.table import AgeTable
from solvers.mechanisms.shock_damage.simulator.barriers import (
    TIE,
    FallingBarrier,
    LineBarrier,
    Spells,
)
from solvers.mechanisms.shock_damage.simulator.histories import Histories
from solvers.mechanisms.shock_damage.simulator.particle_filter import (
    draw_states,
    wearing_or_counting,
)
from solvers.models.cumulative_damage.model import CumulativeDamage
from solvers.models.shock_cost.failures import DamageFailure, LifetimeFailure, ShockCountFailure
from solvers.models.shock_cost.model import ShockCost
from solvers.numerics.arrays import Bools, Floats, Ints


class _ShockFollower(Follower):
    def __init__(self, wearing: WearLaws, needs: set[str]) -> None:
        """`needs` names the parts of a state that the policy and the costs depend on."""
        self._wearing, self._needs = wearing, needs | _memory_of(wearing)

    def is_hidden(self, group: Group) -> bool:
        unknown = (getattr(group.unit, name, None) is None for name in self._needs)
        return group.unit.age > 0 and any(unknown)

    def _standing(self, groups: list[Group], sizes: Ints, rng: np.random.Generator) -> Standing:
        units = [group.unit for group in groups]
        seen = [(u.age, u.shocks or 0, u.damage or 0.0, u.since_last_shock or 0.0) for u in units]
        known = [np.repeat(column, sizes) for column in zip(*seen, strict=True)]
        luck = Standing.new(self._wearing, rng, int(sizes.sum()))[len(known) :]
        standing = Standing._make([*known, *(each.copy() for each in luck)])
        for group, size, end in zip(groups, sizes.tolist(), sizes.cumsum().tolist(), strict=True):
            if self.is_hidden(group):
                with group.blamed():
                    drawn = draw_states(self._wearing, group.unit, rng, size)
                for column, values in zip(standing[1:], drawn, strict=True):
                    column[end - size : end] = values
        return standing


def _memory_of(wearing: WearLaws) -> set[str]:
    """The parts of a state that the laws depend on; `luck` is any that can never be seen."""
    shocks, damage, strength = wearing
    memory = {
        "since_last_shock": shocks.kind == "renewal",
        "shocks": damage.kind in ("progression", "sequence"),
        "luck": shocks.kind == "mixed_poisson"
        or damage.kind == "common_factor"
        or isinstance(strength, RandomStrength),
    }
    return {name for name, matters in memory.items() if matters}


class DamageFollower(_ShockFollower):
    def __init__(self, model: CumulativeDamage, policy: Policy) -> None:
        self._model, self._point, self._boundary = model, policy.point(), policy.boundary
        self._prices = np.array([*model.costs.by_ending(), model.costs.preventive])
        self.failure_price = model.costs.failure
        counts = policy.N or (policy.boundary and policy.boundary.on == "shocks")
        needs = {"damage", "shocks"} if counts else {"damage"}
        super().__init__(WearLaws(model.shocks, model.damage, model.strength), needs)

    def current(self, book: Book, groups: list[Group], sizes: Ints, paths: Paths) -> Floats:
        standing = self._standing(groups, sizes, paths.rng)
        ages, endings = standing.age.copy(), self._limit_reached(standing)
        going = np.flatnonzero(endings < 0)
        if going.size:
            ends = self._follow(standing.of(going), paths.rng, book.calendar.horizon)
            ages[going], endings[going] = ends
        return self._close(book, paths, ages - standing.age, endings)

    def new(self, book: Book, paths: Paths) -> Floats:
        limit = min(self._point.T, book.calendar.horizon)
        ages, endings = self._draw(paths.rng, paths.starts.size, limit)
        # They come in the order of their numbers of shocks.
        order = paths.rng.permutation(ages.size)
        return self._close(book, paths, ages[order], endings[order])

    def _draw(self, rng: np.random.Generator, size: int, limit: float) -> tuple[Floats, Ints]:
        reach = self._point._replace(T=limit)
        try:
            ends = Histories(self._model, self._boundary, rng, size, reach).ends
        except CrowdedError:
            one, other = (self._draw(rng, part, limit) for part in (size // 2, size - size // 2))
            return np.append(one[0], other[0]), np.append(one[1], other[1])
        self.effort += int(ends.number.sum())
        return ends.age, ends.ending

    def _close(self, book: Book, paths: Paths, spans: Floats, endings: Ints) -> Floats:
        times, failed = paths.starts + spans, endings == FAILURE
        book.replace(times, failed, paths.weights, self._prices[endings])
        return self.stop(book, paths._replace(starts=times), failed)

    def stop(self, book: Book, paths: Paths, failed: Bools) -> Floats:
        times = paths.starts
        if not (downtime := self._model.downtime):
            return times
        planned, forced = (downtime.law(f).sample(paths.rng, times.size) for f in (False, True))
        ready = times + np.where(failed, forced, planned)
        book.accrue(times, ready, paths.weights * downtime.cost_per_time)
        return ready

    def _limit_reached(self, now: Standing) -> Ints:
        """The limit that each unit is past already, or −1."""
        age, count, level = self._point
        beyond = np.zeros(now.age.size, dtype=bool)
        if boundary := self._boundary:
            held = now.shocks if boundary.on == "shocks" else now.damage
            beyond = held * TIE >= boundary.table().at(now.age)
        reached = [now.damage * TIE >= level, now.shocks >= count, beyond, now.age >= age]
        return np.select(reached, [AT_DAMAGE, AT_SHOCK, AT_BOUNDARY, AT_AGE], -1)

    def _follow(self, now: Standing, rng: np.random.Generator, span: float) -> tuple[Floats, Ints]:
        """The age at which each unit's service ends, and how."""
        size, boundary, point = now.age.size, self._boundary, self._point
        onward, strength = Onward(self._wearing, now, rng), self._strength(now, rng)
        line = LineBarrier(boundary.table().corners(), rng, np.ones(size)) if boundary else None
        ages, endings = np.minimum(point.T, now.age + 2 * span), np.full(size, AT_AGE)
        units = np.arange(size)
        while units.size:
            start, end, shocks, before, after = onward.next()
            self.effort += end.size
            last, drift = ages[units] * TIE, now.drift[units]
            spells = Spells(np.minimum(start, last), np.minimum(end, last), before, after)
            if isinstance(strength, FallingBarrier):
                every = np.arange(units.size)
                falls = np.maximum(strength.falls_to(before, every), start)
                met = np.where(falls <= end, falls, np.inf), strength.is_met(end, after, every)
            else:
                met = strength.meet(spells._replace(before=before - drift, after=after - drift))
            # In the order in which they count when several come at one age.
            events = {
                FAILURE: _first(end, *met),
                AT_DAMAGE: np.where(after * TIE >= point.Z, end, np.inf),
                AT_SHOCK: np.where(shocks + 1 >= point.N, end, np.inf),
            }
            if boundary and line:
                if boundary.on == "shocks":
                    counts = shocks.astype(np.float64)
                    spells = spells._replace(before=counts, after=counts + 1)
                events[AT_BOUNDARY] = _first(end, *line.meet(spells))
            firsts = np.where(start <= last, list(events.values()), np.inf).min(axis=1)
            ended = firsts.min(axis=0) <= last
            ages[units[ended]] = np.minimum(firsts.min(axis=0), ages[units])[ended]
            endings[units[ended]] = np.array(list(events))[firsts.argmin(axis=0)[ended]]
            kept = np.flatnonzero(~ended & (end[-1] <= last))
            units = units[kept]
            for each in (onward, strength, line):
                if each is not None:
                    each.keep(kept)
        return ages, endings

    def _strength(self, now: Standing, rng: np.random.Generator) -> FallingBarrier | LineBarrier:
        strength, factors = self._model.strength, np.maximum(now.factor, np.finfo(float).tiny)
        if isinstance(strength, BrownianStrength):
            return LineBarrier(strength.curve.corners(), rng, factors, strength.volatility)
        curve = strength.curve if isinstance(strength, RandomStrength) else strength
        if curve.is_falling():
            return FallingBarrier(curve, factors)
        return LineBarrier(curve.corners(), rng, factors)


def _first(shocks: Floats, between: Floats, at_shock: Bools) -> Floats:
    return np.minimum(between, np.where(at_shock, shocks, np.inf))


class ShockCostFollower(_ShockFollower):
    def __init__(self, model: ShockCost, policy: Policy, timing: Timing) -> None:
        self._model, self._limit, self._waits = model, policy.point().T, timing == "next_shock"
        self.failure_price = model.costs.failure_cost() if model.failure else None
        needs = {"shocks", "since_last_shock"} if self._waits else {"shocks"}
        if isinstance(model.failure, DamageFailure):
            needs.add("damage")
        super().__init__(wearing_or_counting(model), needs)
        self._corners = np.append(0, model.costs.breakpoints())

    def current(self, book: Book, groups: list[Group], sizes: Ints, paths: Paths) -> Floats:
        standing = self._standing(groups, sizes, paths.rng)
        return self._follow(book, paths, standing)

    def new(self, book: Book, paths: Paths) -> Floats:
        return self._follow(book, paths, Standing.new(self._wearing, paths.rng, paths.starts.size))

    def _follow(self, book: Book, paths: Paths, now: Standing) -> Floats:
        costs, births = self._model.costs, paths.starts - now.age
        due = self._limit * TIE
        overdue = (now.age - now.since > due) if self._waits else (now.age >= self._limit)
        ages, failed = now.age.copy(), np.zeros(births.size, dtype=bool)
        endurance, units = self._endurance(now, paths.rng), np.flatnonzero(~overdue)
        onward = Onward(self._wearing, now.of(units), paths.rng)
        while units.size:
            spells = onward.next()
            self.effort += spells.end.size
            ends, fatal = self._fate(spells, endurance[units])
            late = (ends > due) | (births[units] + ends >= book.calendar.horizon)
            if not self._waits:
                fatal, ends = fatal & (ends <= due), np.minimum(ends, self._limit)
            repaired = ~(fatal | late)
            begun = np.vstack([np.ones(units.size, dtype=bool), repaired[:-1]])

            owner = np.broadcast_to(units, ends.shape)
            who, numbers = owner[repaired], spells.shocks[repaired] + 1
            book.pay(births[who] + ends[repaired], paths.weights[who] * costs.repair_cost(numbers))
            who, run = owner[begun], (spells.start[begun], ends[begun], spells.shocks[begun])
            self._run(book, births[who], paths.weights[who], *run)
            last = begun & ~repaired
            ages[owner[last]], failed[owner[last]] = ends[last], fatal[last]
            kept = np.flatnonzero(repaired[-1])
            units = units[kept]
            onward.keep(kept)
        times = paths.starts + (ages - now.age)
        prices = np.where(failed, costs.failure_cost(), costs.preventive)
        book.replace(times, failed, paths.weights, prices)
        return times

    def _endurance(self, now: Standing, rng: np.random.Generator) -> Floats:
        """The age, the damage or the count of shocks that is fatal to each unit."""
        failure = self._model.failure
        if isinstance(failure, LifetimeFailure):
            return outliving(failure.lifetime, now.age, rng)
        if isinstance(failure, DamageFailure):
            level = failure.threshold
            return np.full(now.age.size, level) if isinstance(level, float) else now.factor
        return np.full(now.age.size, failure.count if failure else np.inf)

    def _fate(self, spells: Stretches, endurance: Floats) -> tuple[Floats, Bools]:
        """When each spell ends, and whether in failure."""
        failure = self._model.failure
        if isinstance(failure, LifetimeFailure):
            return np.minimum(spells.end, endurance), spells.end * TIE >= endurance
        borne = spells.shocks + 1 if isinstance(failure, ShockCountFailure) else spells.after * TIE
        return spells.end, borne >= endurance

    def _run(
        self, book: Book, births: Floats, weights: Floats, start: Floats, end: Floats, shocks: Ints
    ) -> None:
        """Pay for running through spells. Between the corners of its tables the rate is linear."""
        costs = self._model.costs
        if not any(isinstance(each, AgeTable) for each in (costs.running, costs.running_increase)):
            book.accrue(births + start, births + end, weights * costs.running_rate(shocks, start))
            return
        for low, high in zip(self._corners, [*self._corners[1:], np.inf], strict=True):
            at = np.flatnonzero((start < high) & (end > low))
            first, last = (costs.running_rate(shocks[at], np.array([x])) for x in (low, high))
            slopes, begins = (last - first) / (high - low), np.maximum(start[at], low)
            rates = weights[at] * (first + slopes * (begins - low))
            ends = births[at] + np.minimum(end[at], high)
            book.accrue(births[at] + begins, ends, rates, weights[at] * slopes)
