"""What must hold of `optimize`, `evaluate` and `compare`."""

import itertools
import math
from contextlib import suppress

import solvers
from benchmarks.survey.subject import (
    Fields,
    Figure,
    Subject,
    VerdictError,
    figure,
    limits_of,
    rate_of,
    require_at_most,
    require_equal,
    require_possible,
)

# A first miss is simulated again with this many times the cycles.
_RECHECK = 25
# Rivals of the optimum: its limits times these. The first two see a limit that is a little off.
_RIVAL_FACTORS = (0.98, 1.02, 0.7, 1.4)
# Other units of time, damage and money. They are not powers of 2, which would round alike.
_UNITS = (1e3, 1 / 7, 3)
# A risk that is priced twice, or rounded, may pass its cap by this share of it.
_RISK_ROUNDING = 1e-4


def simulator_agrees(subject: Subject) -> None:
    """The optimum, and a policy that many units reach, cost what the simulator says."""
    for exact in (subject.optimum, subject.usual):
        _simulate(subject, exact)


def optimum_is_unbeaten(subject: Subject) -> None:
    """The optimum costs what `evaluate` says, and no rival policy costs less."""
    best, chosen = rate_of(subject.optimum), limits_of(subject.optimum)
    require_equal(best, rate_of(subject.evaluate(chosen)))
    if subject.case.least_rate is not None:
        require_equal(best, Figure("enumeration", subject.case.least_rate))
    rng, usual = subject.rng("rivals"), subject.case.policy
    rivals = [_scaled(chosen, factor) for factor in _RIVAL_FACTORS if any(chosen.values())]
    for policy in (usual, *rivals):
        with suppress(solvers.ShockwiseError):
            require_at_most(best, rate_of(subject.evaluate(policy)))
    # A search of one limit between random bounds owes nothing to the first search's grid.
    limit = str(rng.choice([name for name, value in usual.items() if value]))
    low = usual[limit] * math.exp(rng.uniform(-3, 0.5))
    with suppress(solvers.ShockwiseError):
        fixed = {name: value for name, value in chosen.items() if name != limit}
        bounds = {limit: {"min": low, "max": 3 * low}}
        # Z without I would bring a sensor, which the first search did not have.
        free = [limit, *["I"] * (limit == "Z" and "I" in usual and "I" not in fixed)]
        narrow = subject.optimize(optimize=free, fixed=fixed, bounds=bounds)
        require_at_most(best, rate_of(narrow))


def units_do_not_matter(subject: Subject) -> None:
    """In other units of time, damage and money, a policy has the same cost."""
    other = subject.case_in_units(*_UNITS)
    rescaled = rate_of(subject.evaluate(other.policy, **other.question))
    require_equal(rate_of(subject.usual), rescaled.times(_UNITS[0] / _UNITS[2]))


def wider_family_is_no_dearer(subject: Subject) -> None:
    """In `compare`, a family costs no more than any that it contains, and all meet the cap."""
    cap = _risk_cap(subject, "compare")
    comparison = subject.compare(model=_with_one_cost(subject), max_failure_probability=cap)
    rates = [
        figure(str(e.family), e.cost_rate, e.cost_rate_error, e.method, comparison.warnings)
        for e in comparison.policies
    ]
    for first, second in itertools.combinations(rates, 2):
        require_at_most(first, second, verdict="wrong")
    for notice in comparison.warnings:
        require_possible(notice.message)
    ranked = list(zip(comparison.policies, rates, strict=True))
    for (wide, wide_rate), (narrow, narrow_rate) in itertools.permutations(ranked, 2):
        reach = {"T", "Z"} if wide.family == ("boundary",) else set(wide.family)
        if narrow.monitoring == "sensor" and wide.monitoring != "sensor":
            continue
        if set(narrow.family) <= reach and (wide.timing == narrow.timing or not narrow.family):
            require_at_most(wide_rate, narrow_rate)
    for entry in comparison.policies:
        _require_within(entry.failure_probability, cap)


def boundary_prices_limits(subject: Subject) -> None:
    """A flat boundary costs what Z does, and one that drops to 0 at T costs what T and Z do."""
    model, (age, level) = _with_one_cost(subject), subject.case.boundary
    for limits, table in (
        ({"Z": level}, {"ages": [0], "levels": [level]}),
        ({"T": age, "Z": level}, {"ages": [age * (1 - 1e-7), age], "levels": [level, 0]}),
    ):
        as_limits, as_table = (
            subject.evaluate(policy, model=model) for policy in (limits, {"boundary": table})
        )
        require_equal(rate_of(as_limits), rate_of(as_table))


def best_boundary_is_unbeaten(subject: Subject) -> None:
    """The best boundary costs what both methods say, and less than its neighbours and (T, Z)."""
    cap, model = _risk_cap(subject, "boundary"), _with_one_cost(subject)
    answer = subject.optimize(optimize=["boundary"], max_failure_probability=cap)
    best, policy = rate_of(answer), limits_of(answer)
    limits = subject.optimize(model=model, optimize=["T", "Z"], max_failure_probability=cap)
    require_at_most(best, rate_of(limits))
    again = subject.evaluate(policy)
    require_equal(best, rate_of(again))
    _require_within(again.cycle.probabilities.failure, cap)
    _simulate(subject, answer)
    for notice in answer.warnings:
        if notice.code == "boundary_not_converged":
            raise VerdictError("warned", notice.message)
    table, rng = policy.get("boundary", {}), subject.rng("neighbours")
    for field in ("ages", "levels") if table else ():
        factor = float(rng.choice(_RIVAL_FACTORS[:2]))
        moved = table | {field: [factor * value for value in table[field]]}
        rival = subject.evaluate({"boundary": moved})
        if cap is None or rival.cycle.probabilities.failure <= cap:
            require_at_most(best, rate_of(rival), slack=2e-4 * best.value)  # as it promises


def _simulate(subject: Subject, exact: solvers.Answer) -> None:
    cycles, policy = subject.case.cycles, limits_of(exact)
    try:
        sampled = subject.evaluate(policy, **subject.sampling(cycles))
        require_equal(rate_of(exact), rate_of(sampled))
    except VerdictError as error:
        if error.args[0] != "wrong":
            raise
        sampled = subject.evaluate(policy, **subject.sampling(_RECHECK * cycles, seed=1))
        require_equal(rate_of(exact), rate_of(sampled))


def _scaled(policy: Fields, factor: float) -> Fields:
    return {
        limit: max(round(value * factor), 1) if isinstance(value, int) else value * factor
        for limit, value in policy.items()
    }


def _with_one_cost(subject: Subject) -> Fields:
    """The model with no cost that is special to one limit, as a boundary has none."""
    model: Fields = subject.case.question["model"]
    if "costs" not in model:
        return model
    return model | {"costs": {k: v for k, v in model["costs"].items() if not k.startswith("at_")}}


def _risk_cap(subject: Subject, purpose: str) -> float | None:
    """For one model in three, a cap that is below the risk of the best policy."""
    rng = subject.rng(purpose)
    if rng.random() > 1 / 3 or not subject.case.failure_ends_cycle:
        return None
    cap = subject.optimum.cycle.probabilities.failure / rng.uniform(1.5, 20)
    return cap if cap > 1e-8 else None


def _require_within(risk: float, cap: float | None) -> None:
    if cap is not None and risk > cap * (1 + _RISK_ROUNDING):
        raise VerdictError("wrong", f"a risk of {risk:.9g} is above the cap {cap:.9g}")
