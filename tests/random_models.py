"""Seeded synthetic models of every kind, in the form that a request takes.

Ordinary ones have moderate shapes and costs, so a small sample prices them well. Extreme ones add
very narrow and very wide laws, heavy tails, long lives, and cost ratios from 1.01 to 1e6. Both
kinds have atoms, and come in units of time, damage and money that span many powers of ten.

To add a kind, give `_Maker` a method of its name that returns a `Case`, and list it in `KINDS`.
Build every figure from `time`, `size` and `money`, so that the case can be restated in other units.
"""

import math
import zlib
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

KINDS = (
    "cumulative_damage",
    "shock_cost",
    "minimal_repair",
    "age_replacement",
    "cost_ratio",
    "block_replacement",
    "inspected_damage",
    "degradation",
    "inspection",
)


class Case(NamedTuple):
    question: dict
    """The `model` and `timing` of a request."""
    policy: dict
    """Limits that a fair share of units reach."""
    cycles: int = 0
    """How many cycles make a quick simulation; 0 if the model has nothing random."""
    units: tuple = ()
    """States of working units on either side of the limits; none if the model has no units."""
    boundary: tuple | None = None
    """An age and a damage that many units reach, if the model takes a boundary."""
    least_rate: float | None = None
    """The optimum, if it can be found by enumeration."""
    is_quick: bool = False
    """Whether every question takes milliseconds, so that the survey need not ration its checks."""
    failure_ends_cycle: bool = True
    """Whether the failure that `decide` looks ahead to is the one that ends a cycle."""
    optimize: tuple = ()
    """The limits of which `policy` is one choice, if they are not those chosen by default."""


def random_case(kind, seed, *, extreme=False, few_shocks=False, units=(1, 1, 1)):
    """The same arguments always give the same case. `units` multiply time, damage and money."""
    rng = np.random.default_rng([zlib.crc32(kind.encode()), seed, extreme, *[1] * few_shocks])
    return getattr(_Maker(rng, extreme, few_shocks, units), kind)()


def _law(kind, **fields):
    return {"kind": kind, **fields}


class _Maker:
    def __init__(self, rng, extreme, few_shocks, units):
        self.rng, self.extreme, self.few_shocks = rng, extreme, few_shocks
        self.time, self.size, self.money = (
            unit * self.pick(1.0, self.between(1e-3, 1e4, (1e-9, 1e9))) for unit in units
        )

    def between(self, low, high, extreme=None):
        """A number that is uniform in its logarithm; `extreme` is the wider range."""
        if self.extreme and extreme:
            low, high = extreme
        return math.exp(self.rng.uniform(math.log(low), math.log(high)))

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def continuous(self, scale):
        between = self.between
        gamma_shape = between(0.6, 20, (0.1, 1000))
        return self.pick(
            _law("exponential", mean=scale),
            _law(
                "weibull",
                shape=between(0.8, 8, (0.3, 50)),
                scale=scale,
                location=self.pick(0.0, 0.0, scale / 2),
            ),
            _law("gamma", shape=gamma_shape, scale=scale / gamma_shape),
            _law("lognormal", mu=math.log(scale), sigma=between(0.15, 0.9, (0.02, 3))),
            _law("normal", mu=scale, sigma=scale * between(0.1, 1, (0.01, 3))),
            _law("gompertz", shape=between(0.02, 1, (1e-4, 5)), rate=2 / scale),
            _law("loglogistic", shape=between(4.5, 10, (1.2, 30)), scale=scale),
            _law("inverse_gaussian", mean=scale, shape=scale * between(1, 20, (0.1, 300))),
            _law("uniform", low=scale * self.pick(0.0, 0.5, 0.9), high=1.5 * scale),
        )

    def distribution(self, scale, *, atoms=True):
        """A law whose typical value is near `scale`."""
        choice = self.rng.random()
        if choice < 0.1:
            rare = self.between(0.1, 0.5, (1e-3, 0.5))
            parts = ((1 - rare, scale / 2), (rare, 2 * scale))
            components = [
                {"weight": weight, "distribution": self.distribution(typical, atoms=atoms)}
                for weight, typical in parts
            ]
            return _law("mixture", components=components)
        if choice > 0.96:
            wear_out = _law("weibull", shape=3.0, scale=1.5 * scale)
            return _law("minimum", components=[self.continuous(scale), wear_out])
        if choice > 0.25 or not atoms:
            return self.continuous(scale)
        # Rounded values make sums that tie with each other and with limits.
        values = self.rng.exponential(size=self.rng.integers(2, 30)).round(self.pick(1, 1, 6))
        empirical = _law("empirical", values=(scale * (values + 0.1)).tolist())
        return self.pick(_law("constant", value=scale), empirical)

    def intensity(self, count):
        """A rate that brings about `count` shocks in as many units of time."""
        rate, life = 1 / self.time, count * self.time
        shape = self.between(0.7, 2.5, (0.3, 6))
        return self.pick(
            _law("constant", rate=rate),
            _law("power_law", shape=shape, scale=life / count ** (1 / shape)),
            _law("exponential", amplitude=rate, growth=1 / life, offset=-0.5 * rate),
            _law("table", ages=[0.0, life / 2, life], values=[rate / 2, 2 * rate, rate]),
            _law("hazard", distribution=_law("gamma", shape=2.0, rate=rate)),
        )

    def shocks(self, count):
        shape = self.between(5, 20, (1.5, 100))
        frailty = self.pick(
            _law("gamma", shape=shape, rate=shape),
            _law("lognormal", mu=0.0, sigma=self.between(0.1, 0.5, (0.05, 1))),
            _law("empirical", values=[0.5, 2.0]),
        )
        return self.pick(
            _law("poisson", rate=1 / self.time),
            _law("renewal", interval=self.distribution(self.time)),
            _law("renewal", interval=self.distribution(self.time)),
            _law("nonhomogeneous_poisson", intensity=self.intensity(count)),
            _law("mixed_poisson", intensity=self.intensity(count), frailty=frailty),
        )

    def damage(self, count):
        size, draw = self.size, self.distribution
        if self.rng.random() < 0.6:
            return draw(size)
        first = _law("weibull", shape=self.between(0.8, 5), scale=size)
        return self.pick(
            _law("sequence", items=[draw(size * factor) for factor in (0.5, 2, 1)]),
            _law("common_factor", common=draw(size / 3), individual=draw(size)),
            _law("progression", first=first, parameter="scale", ratio=1 + 1 / count),
        )

    def strength(self, count):
        top, life = count * self.size, count * self.time * self.between(0.7, 4)
        ages, values = [0.0, life / 3, life / 2, life], [top, top, 0.6 * top, 0.4 * top]
        return self.pick(
            _law("constant", value=top),
            _law("constant", value=top),
            _law("linear", initial=top, decline=top / life),
            _law("exponential", initial=top, decay=1 / life),
            _law("table", ages=ages, values=values),
        )

    def count(self):
        """About how many shocks a unit meets."""
        return round(self.between(1, 4) if self.few_shocks else self.between(2, 15, (1, 500)))

    def costs(self):
        ratio = self.between(1.5, 20, (1.01, 1e6))
        return {"preventive": self.money, "failure": self.money * ratio}

    def discount(self, life):
        return self.pick(0.0, 0.0, self.between(0.1, 2, (1e-4, 20)) / life)

    def case(self, model, life, timing="at_age", cycles=4000, **limits):
        policy = {"T": life * self.between(0.5, 1.4), **limits}
        units = tuple({"age": share * policy["T"]} for share in (0.9, 1.1))
        return Case({"model": model, "timing": timing}, policy, cycles, units)

    def age_replacement(self):
        model = _law(
            "age_replacement",
            lifetime=self.distribution(self.time),
            costs=self.costs(),
            discount_rate=self.discount(self.time),
        )
        case, life = self.case(model, self.time, cycles=100_000), self.time
        if self.rng.random() < 0.3:
            model["downtime"] = {
                "preventive": life * self.between(0.003, 0.1, (1e-4, 3)),
                "failure": self.pick(0.0, life / 5, _law("exponential", mean=life / 5)),
                "cost_per_time": self.money / life * self.between(0.3, 10),
            }
        return case._replace(is_quick="downtime" not in model)

    def block_replacement(self):
        kept = self.pick(
            self.between(0.1, 0.9, (1e-3, 1)), 1 - self.between(0.1, 0.9, (1e-3, 1)), 1.0
        )
        kind = self.pick(None, None, "kijima_1", "kijima_2")
        # A repair, unlike a renewal, may well cost less than the replacement.
        costs = self.costs()
        costs["failure"] *= self.pick(1.0, 0.05) if kind else 1.0
        model = _law(
            "block_replacement",
            lifetime=self.distribution(self.time, atoms=kind is None),
            costs=costs,
            repair=kind and _law(kind, age_kept=kept),
            discount_rate=self.discount(self.time),
        )
        case = self.case(model, (0.7 if kind else 1.5) * self.time, cycles=20_000)
        young = case.units[0]
        once = young | {"shocks": 1, "since_last_shock": young["age"] / 3}
        return case._replace(units=(*case.units, once), failure_ends_cycle=False)

    def cumulative_damage(self):
        count, costs = self.count(), self.costs()
        if self.rng.random() < 0.3:
            costs |= {"at_age": 0.6 * self.money, "at_damage": 1.1 * self.money}
        model = _law(
            "cumulative_damage",
            shocks=self.shocks(count),
            damage=self.damage(count),
            strength=self.strength(count),
            costs=costs,
            discount_rate=self.discount(count * self.time),
        )
        life = count * self.time
        case = self.case(
            model,
            life,
            N=self.pick(None, math.ceil(count * self.between(0.6, 1.3))),
            Z=self.pick(None, count * self.size * self.between(0.5, 0.95)),
        )
        if self.rng.random() < 0.25:
            model["downtime"] = {
                "preventive": life * self.between(0.003, 0.1),
                "failure": self.pick(life / 5, _law("exponential", mean=life / 5)),
                "cost_per_time": self.money / life * self.between(0.3, 10),
            }
        age, level = case.policy["T"], count * self.size * self.between(0.3, 0.9)
        # The first unit stood still while a boundary could dip below it and rise again.
        seen = {"damage": level / 3, "shocks": math.ceil(count / 3)}
        units = (
            {"age": 0.95 * age, "since_last_shock": 0.5 * age, **seen},
            {"age": self.pick(0.3, 1.1) * age, "damage": level, "shocks": math.ceil(0.6 * count)},
        )
        return case._replace(units=units, boundary=(age, level))

    def inspected(self, model, count):
        """A case of wear that is seen at inspections, with failures that may be hidden."""
        life, top, costs = count * self.time, count * self.size, self.costs()
        costs["inspection"] = self.money * self.between(0.02, 0.3, (1e-3, 3))
        model |= {"strength": self.strength(count), "discount_rate": self.discount(life)}
        if self.rng.random() < 0.4:
            model["failure_found"] = "at_inspection"
            costs["failed_per_time"] = costs["failure"] / life * self.between(2, 20)
        if self.rng.random() < 0.3:
            stops = {"preventive": life / 50, "failure": _law("exponential", mean=life / 5)}
            model["downtime"] = stops | {"cost_per_time": self.money / life * self.between(0.3, 10)}
        level, interval = top * self.between(0.4, 0.95), life * self.between(0.1, 0.6)
        case = self.case(model | {"costs": costs}, life, Z=level, I=interval)
        units = tuple(
            {"age": 0.3 * life, "inspected_at": 0.2 * life, "reading": share * level}
            for share in (0.5, 1.01)
        )
        return case._replace(units=units, optimize=("T", "Z", "I"))

    def inspected_damage(self):
        count = self.count()
        shocks = self.pick(
            _law("poisson", rate=1 / self.time),
            _law("nonhomogeneous_poisson", intensity=self.intensity(count)),
        )
        model = _law("cumulative_damage", shocks=shocks, damage=self.distribution(self.size))
        return self.inspected(model, count)

    def degradation(self):
        count, power = self.count(), self.pick(1.0, self.between(0.6, 2.5, (0.2, 5)))
        rate = count * self.size / (count * self.time) ** power
        dispersion = self.size * self.between(0.1, 2, (0.05, 10))
        process = self.pick(
            _law("gamma", shape_rate=rate / dispersion, scale=dispersion, power=power),
            _law("inverse_gaussian", mean_rate=rate, shape=rate**2 / dispersion, power=power),
        )
        return self.inspected(_law("degradation", process=process), count)

    def inspection(self):
        time, between = self.time, self.between
        delay = self.distribution(time * between(0.05, 1, (1e-3, 10)))
        costs = self.costs() | {
            "inspection": self.money * between(0.01, 0.3, (1e-3, 3)),
            "defective_per_time": self.money / time * between(2, 30),
        }
        model = _law(
            "inspection",
            onset=self.distribution(time),
            delay=self.pick(None, delay, delay),
            detection_probability=self.pick(1.0, between(0.4, 1, (0.05, 1))),
            costs=costs,
        )
        policy, units = {"I": time * between(0.05, 0.8)}, ({"age": 0.2 * time},)
        question = {"model": model, "timing": "at_age"}
        return Case(question, policy, 20_000, units, failure_ends_cycle=False)

    def shock_cost(self):
        count = self.count()
        life, top = count * self.time, count * self.size
        repair = self.money / count * self.between(0.1, 2)
        running = self.money / life * self.between(0.1, 2)

        def listed(cost):
            return [cost * self.between(0.3, 3) for _ in range(self.rng.integers(1, 6))]

        def table(cost):
            return {"ages": [life / 4, life / 2, life], "values": [cost / 2, 2 * cost, 1.5 * cost]}

        costs = self.costs() | {
            "repair": self.pick(0.0, repair, listed(repair)),
            "repair_increase": self.pick(0.0, repair / count),
            "running": self.pick(0.0, running, listed(running), table(running)),
            "running_increase": self.pick(0.0, running / count, table(running / count)),
        }
        threshold = self.pick(top, self.distribution(top))
        failure = self.pick(
            None,
            _law("shock_count", count=count),
            _law("lifetime", lifetime=self.distribution(life)),
            _law("damage", damage=self.damage(count), threshold=threshold),
        )
        if failure is None:
            del costs["failure"]
        model = _law(
            "shock_cost",
            shocks=self.shocks(count),
            costs=costs,
            failure=failure,
            discount_rate=self.discount(life),
        )
        case = self.case(model, life, self.pick("at_age", "next_shock"))
        # Of two units past T, one has had a shock since and the other has not.
        past = case.units[1]
        units = [past | {"since_last_shock": share * past["age"]} for share in (0.05, 0.15)]
        return case._replace(units=(case.units[0], *units))

    def minimal_repair(self):
        time, flow = self.time, self.money / self.time
        costs = self.costs() | {
            "repair": self.money * self.between(0.05, 1, (1e-4, 100)),
            "repair_per_time": self.pick(0.0, flow * self.between(0.5, 5)),
            "replacement_per_time": self.pick(0.0, flow * self.between(1, 10)),
            "reward_per_time": self.pick(0.0, flow * self.between(0.3, 30)),
        }
        ratio = self.pick(1.0, self.between(0.9, 1.2, (0.3, 3)))
        repair_time = {"mean": time * self.between(0.01, 0.2), "geometric_ratio": ratio}
        lifetime = self.distribution(time, atoms=False)
        model = _law(
            "minimal_repair",
            lifetime=lifetime,
            catastrophic_probability=self.pick(0.0, 1.0, *[self.between(0.1, 0.9, (1e-3, 1))] * 3),
            replacement_time=self.pick(0.0, time * self.between(0.01, 0.3)),
            costs=costs,
            **self.pick({"repair_time": repair_time}, {"discount_rate": self.discount(time)}),
        )
        # Past a bounded or narrow life the repairs have no end.
        return self.case(model, 0.7 * time, cycles=10_000)

    def cost_ratio(self):
        entries, by_age = self.count() + 1, self.pick(False, True)
        lengths = self.time * np.cumsum(self.rng.exponential(size=entries) + 0.01)
        trend = np.linspace(0.2, self.between(0.1, 10, (1e-3, 1e3)), entries)
        noise = self.pick(0.0, 0.3, 2.0) * self.rng.standard_normal(entries)
        costs = self.money * np.cumsum(trend + noise)
        ages = self.time * np.cumsum(self.rng.uniform(0.1, 2, entries))
        fixed = self.money * self.between(0.3, 20, (1e-3, 1e4))
        model = _law("cost_ratio", fixed_cost=fixed, cost=costs.tolist(), length=lengths.tolist())
        policy = {"N": entries // 2}
        if by_age:
            model["ages"], policy = ages.tolist(), {"T": 0.6 * ages[-1]}
            edges = np.append(0, ages)
            curves = PchipInterpolator(edges, np.pad([costs, lengths], ((0, 0), (1, 0))), axis=1)
            tried = np.linspace(edges[:-1], edges[1:], 2001)[1:].ravel()
            costs, lengths = curves(tried)
            for low, high in ((0.02, 2), (0.999, 1.001)):
                best = tried[((fixed + costs) / lengths).argmin()]
                tried = np.append(
                    tried, np.minimum(best * np.geomspace(low, high, 20_000), ages[-1])
                )
                costs, lengths = curves(tried)
        least = ((fixed + costs) / lengths).min()
        return Case({"model": model}, policy, least_rate=least, is_quick=True)
