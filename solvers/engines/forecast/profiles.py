"""What a cycle brings against the unit's age, for the models and policies that have formulas."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial

import numpy as np

from solvers.core.cycle import Grid
from solvers.core.unit import Unit
from solvers.engines.forecast.fleet import Fleet
from solvers.engines.forecast.schedule import Instants, knots_until, tabulate
from solvers.errors import InputError, UnsupportedError
from solvers.laws.distributions import BaseDistribution
from solvers.laws.shocks import RenewalShocks, Shocks
from solvers.laws.strength import RandomStrength
from solvers.models.age_replacement.model import AgeReplacement
from solvers.models.cumulative_damage.analytic.solver import DamageSolver
from solvers.models.cumulative_damage.model import CumulativeDamage
from solvers.models.minimal_repair.analytic.process import weighted_count
from solvers.models.minimal_repair.model import MinimalRepair
from solvers.models.shock_cost.failures import LifetimeFailure
from solvers.models.shock_cost.model import ShockCost
from solvers.numerics.arrays import Floats
from solvers.questions.forecast_schema import ForecastRequest

_TOLERANCE, _MOST_AGES = 3e-6, 1200
_LEAST_SURVIVAL = 1e-3


class Profile(ABC):
    """The rest of the cycle of units that are in service at given ages."""

    end: float
    """The age past which no unit serves, or past which the forecast does not look."""
    grid_points: Floats
    """Ages between which little happens."""
    income: float = 0.0
    """What a unit earns per unit time, whatever its age."""
    error_bound: float = 0.0
    """The relative error that `rough` does not show."""

    @abstractmethod
    def between(self, ages: Floats, later: Floats, rough: bool) -> Floats:
        """The continuous amounts from each age until later ones, as [amount, unit, time]."""

    @abstractmethod
    def instants(self, ages: Floats, sizes: Floats) -> Instants:
        """The amounts that so many units of each age bring at exact times from now."""

    def has_rough(self) -> bool:
        """Whether `between` has a less accurate form to be compared with."""
        return False


def profile_of(request: ForecastRequest, fleet: Fleet) -> Profile:
    """Raises UnsupportedError where the forecast must be simulated."""
    model, limit = request.model, request.policy.point().T
    reach = (fleet.oldest + request.period * request.periods) * (1 + 1e-9)
    if isinstance(model, AgeReplacement):
        prices = model.costs.preventive, model.costs.failure, 0.0
        return _Lifetime(model.lifetime, 1.0, prices, limit, reach)
    if isinstance(model, MinimalRepair):
        takes_time = model.repair_time and model.repair_time.mean
        _refuse(takes_time or model.replacement_time, "repairs or replacements that take time")
        prices = model.costs.preventive, model.costs.at_failure(), model.costs.repair
        profile = _Lifetime(model.lifetime, model.catastrophic_probability, prices, limit, reach)
        profile.income = model.costs.reward_per_time
        return profile
    assert isinstance(model, CumulativeDamage | ShockCost)
    aged = [group.unit for group in fleet.groups if group.unit.age]
    _refuse(any(unit != Unit(age=unit.age) for unit in aged), "a unit's shocks or damage")
    _refuse(aged and (request.policy.N or request.policy.Z), "units in service under N or Z")
    _refuse(_has_fixed_intervals(model.shocks), "shocks at set intervals")
    make = _under_damage if isinstance(model, CumulativeDamage) else _under_shock_costs
    tabulated = make(request, reach)
    _refuse(tabulated.alive(np.array([fleet.oldest]))[0] < _LEAST_SURVIVAL, "so old a unit")
    return tabulated


def _refuse(condition: object, what: str) -> None:
    if condition:
        message = f"The analytic method cannot forecast with {what}; use auto or simulation."
        raise UnsupportedError(message, ("method",))


def _has_fixed_intervals(shocks: Shocks) -> bool:
    return isinstance(shocks, RenewalShocks) and shocks.interval.atoms()[0].size > 0


def require_bounded_repairs(life: BaseDistribution, fatal: float, end: float) -> None:
    if not fatal and math.isinf(life.cumulative_hazard(np.array([end]))[0]):
        message = "Repairs come without end within this forecast; set a lower age limit T."
        raise InputError(message, ("policy", "T"))


class _Lifetime(Profile):
    """Failures come at a lifetime's hazard; a share of them is fatal and the rest are repaired."""

    def __init__(
        self,
        life: BaseDistribution,
        fatal: float,
        prices: tuple[float, float, float],
        limit: float,
        reach: float,
    ) -> None:
        self._life, self._fatal, self._limit = life, fatal, limit
        self._preventive, self._failure, self._repair = prices
        self.end, self.grid_points = min(limit, reach), life.knots()
        require_bounded_repairs(life, fatal, self.end)
        self._atoms, self._masses = life.atoms()

    def between(self, ages: Floats, later: Floats, rough: bool) -> Floats:
        if self._masses.sum() > 1 - 1e-14:
            return np.zeros((3, *later.shape))
        so_far = self._outlived(ages)[:, None]
        gained = np.maximum(self._life.cumulative_hazard(later) - so_far, 0)
        events = weighted_count(-self._fatal, gained)
        if self._atoms.size:
            tails = np.append(self._masses[::-1].cumsum()[::-1], 0)
            start, stop = (tails[self._atoms.searchsorted(x, "right")] for x in (ages, later))
            start[ages == 0] = tails[0]
            events -= (start[:, None] - stop) * np.exp(np.minimum(so_far, 700))
        price = self._fatal * self._failure + (1 - self._fatal) * self._repair
        return np.multiply.outer([0, self._fatal, price], events)

    def instants(self, ages: Floats, sizes: Floats) -> Instants:
        so_far = self._outlived(ages)
        to_come = (self._atoms > ages[:, None]) | (ages[:, None] == 0)
        unit, atom = np.nonzero(to_come & (self._atoms <= self.end))
        failures = sizes[unit] * self._masses[atom] * np.exp(so_far[unit])
        gained = self._life.cumulative_hazard(np.array([self.end])) - so_far
        planned = sizes * np.exp(-self._fatal * gained)
        amounts = (
            np.outer([0, 1, self._failure], failures),
            np.outer([1, 0, self._preventive], planned),
        )
        times = np.append(self._atoms[atom] - ages[unit], self._limit - ages)
        return Instants(times, np.hstack(amounts))

    def _outlived(self, ages: Floats) -> Floats:
        """The hazard that each unit has come through. A new one may yet be dead on arrival."""
        return np.where(ages > 0, self._life.cumulative_hazard(ages), 0)


class _Tabulated(Profile):
    """A new unit's amounts up to each age, which a solver gives as the cycle under that T."""

    def __init__(
        self,
        by_age: list[Callable[[Floats], Floats]],
        grid_points: Floats,
        end: float,
        last: Floats,
    ) -> None:
        """`by_age` has the most accurate first; a unit that reaches the end brings `last`."""
        self.end, self.grid_points, self._last = end, grid_points, last
        knots = knots_until(end, grid_points[:: grid_points.size // 100 + 1])
        curves = [
            tabulate(partial(_from_zero, each), knots, _TOLERANCE, _MOST_AGES) for each in by_age
        ]
        self._curves = curves[0][0], curves[-1][1]

    def has_rough(self) -> bool:
        return True

    def alive(self, ages: Floats, rough: bool = False) -> Floats:
        return np.asarray(np.maximum(1 - self._curves[rough].at(ages)[:2].sum(axis=0), 0))

    def between(self, ages: Floats, later: Floats, rough: bool) -> Floats:
        curve = self._curves[rough]
        gained = curve.at(later) - curve.at(ages)[:, :, None]
        return gained / self.alive(ages, rough)[:, None]

    def instants(self, ages: Floats, sizes: Floats) -> Instants:
        reaching = sizes * self.alive(np.array([self.end])) / self.alive(ages)
        return Instants(self.end - ages, np.outer(self._last, reaching))


def _from_zero(by_age: Callable[[Floats], Floats], ages: Floats) -> Floats:
    amounts = np.zeros((3, ages.size))
    order = np.flatnonzero(ages)[np.argsort(ages[ages > 0])]
    amounts[:, order] = by_age(ages[order])
    return amounts


def _under_damage(request: ForecastRequest, reach: float) -> _Tabulated:
    model, point = request.model, request.policy.point()
    assert isinstance(model, CumulativeDamage)
    _refuse(request.policy.boundary, "a boundary")
    _refuse(model.downtime, "downtime")
    solver, strength = model.model_copy(update={"discount_rate": 0.0}).solver(), model.strength
    assert isinstance(solver, DamageSolver)
    assert not isinstance(strength, RandomStrength)
    first, final = strength.at(np.array([0, np.inf]))
    _refuse(first > final and _has_atoms(model), "set amounts of damage and a falling strength")
    costs, spent = model.costs.by_ending(), float(strength.age_at(np.zeros(1))[0])

    def by_age(refinement_level: int, ages: Floats) -> Floats:
        # Units with no damage all fail as strength reaches 0: that instant is counted apart.
        ages, places = np.unique(np.minimum(ages, spent * (1 - 1e-9)), return_inverse=True)
        cycles = solver.endings(
            Grid(ages, np.array([point.N]), np.array([point.Z])), refinement_level
        )
        counted, worn, failed = (table.ravel()[places] for table in cycles[2:])
        cost = costs.at_shock * counted + costs.at_damage * worn + costs.failure * failed
        return np.array([counted + worn, failed, cost])

    last = [0, 1, costs.failure] if spent <= point.T else [1, 0, costs.at_age]
    end = min(point.T, spent, reach)
    grid_points = strength.breakpoints()
    profile = _Tabulated([partial(by_age, 2), partial(by_age, 1)], grid_points, end, np.array(last))
    profile.error_bound = 1e-5
    return profile


def _has_atoms(model: CumulativeDamage) -> bool:
    """Whether total damage can take some value exactly, which needs that of the first shock."""
    damage = model.damage
    laws: list[BaseDistribution]
    match damage.kind:
        case "common_factor":
            laws = [damage.common, damage.individual]
        case "progression" | "sequence":
            laws = [damage.term(1)]
        case _:
            laws = [damage]
    return all(law.atoms()[0].size for law in laws)


def _under_shock_costs(request: ForecastRequest, reach: float) -> _Tabulated:
    model = request.model
    assert isinstance(model, ShockCost)
    _refuse(request.timing == "next_shock", "next_shock timing")
    failure, planned = model.failure, model.costs.preventive
    _refuse(
        isinstance(failure, LifetimeFailure) and failure.lifetime.atoms()[0].size,
        "a lifetime that has set values",
    )
    cycle = model.model_copy(update={"discount_rate": 0.0}).cycle("at_age")

    def by_age(ages: Floats) -> Floats:
        cost, _, failed, _ = cycle.cycles(ages)
        _refuse(not np.isfinite(cost).all(), "costs as large as these")
        return np.array([0 * ages, failed, cost - planned * (1 - failed)])

    end = min(request.policy.point().T, reach)
    profile = _Tabulated([by_age], cycle.grid_points(), end, np.array([1, 0, planned]))
    cost, length, _, _ = cycle.cycles(np.array([end]))
    if rate := float(cost[0] / length[0]):
        profile.error_bound = cycle.error(end, rate) / rate
    return profile
