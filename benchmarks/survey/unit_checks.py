"""What must hold of `decide` and `forecast`."""

from contextlib import suppress

from pydantic import ValidationError

from benchmarks.survey.subject import (
    Fields,
    Figure,
    Subject,
    VerdictError,
    figure,
    rate_of,
    require_equal,
)
from solvers import ShockwiseError

_NEW_UNIT = {"age": 0}
# A discounted forecast runs for this many times 1/δ, and so leaves out 8e-7 of the present cost.
_DISCOUNT_SPANS = 14
# An undiscounted one runs for this many cycles.
_LONG_RUN_CYCLES = 60
# Where a question needs a simulation, it is a small one.
_CYCLES = 2000
# The first period of a forecast is this share of the unit's age: long enough only for the overdue.
_MOMENT = 1e-7


def new_unit_lives_as_evaluated(subject: Subject) -> None:
    """For a new unit, `decide` gives the mean life and the risk by age T that `evaluate` does."""
    age = subject.case.policy["T"]
    by_age = subject.evaluate({"T": age}, timing="at_age")
    decision = subject.decide(unit=_NEW_UNIT, policy={}, horizon=age)

    def decided(name: str, value: float | None, error: float | None) -> Figure:
        return figure(name, value or 0, error or 0, decision.method, decision.warnings)

    risk = decided(
        "decide's risk", decision.failure_probability, decision.failure_probability_error
    )
    # An answer states no error for its cycle, so these are held to what a cost rate is promised.
    evaluated = rate_of(by_age)._replace(name="evaluate's", error=0)
    require_equal(risk, evaluated._replace(value=by_age.cycle.probabilities.failure), slack=1e-4)
    life, mean_life = decision.remaining_life, by_age.run_to_failure.mean_life
    # Time in repair counts in the one and not in the other.
    if life.mean is not None and mean_life is not None and by_age.minimal_repair is None:
        mean = decided("decide's mean life", life.mean, life.mean_error)
        require_equal(mean, evaluated._replace(value=mean_life), slack=1e-4 * mean_life)


def forecast_tends_to_rate(subject: Subject) -> None:
    """A new unit's long forecast comes to the cost rate.

    With discounting this is exact: δ times the present cost is the rate. Without, the total is the
    rate times the horizon, to within what one cycle can add at each end.
    """
    policy, cycle = subject.case.policy, subject.usual.cycle
    if cycle.mean_length is None or cycle.mean_cost is None:
        raise VerdictError("refused", "the cycle is unbounded")
    asked = {"policy": policy, "units": [_NEW_UNIT], "periods": 1}
    asked |= subject.sampling(_CYCLES, method="auto")
    model = subject.case.question["model"] | {"discount_rate": 1 / cycle.mean_length}
    try:
        rate = rate_of(subject.evaluate(policy, model=model))
    except ValidationError:  # this model takes no discount rate
        horizon = _LONG_RUN_CYCLES * cycle.mean_length
        found = subject.forecast(**asked, period=horizon)
        total, rate = found.total, rate_of(subject.usual)
        cost = figure("forecast", total.cost, total.error.cost, found.method, found.warnings)
        # A reward can cancel a cycle's costs, but not the replacement that falls just past the end.
        gross = max(abs(cycle.mean_cost), model["costs"]["preventive"] / 2)
        ends = 2 * (gross + abs(rate.value) * max(policy.get("T", 0), cycle.mean_length))
        require_equal(cost.times(1 / horizon), rate, slack=ends / horizon)
        return
    for seed, cycles in enumerate((_CYCLES, 25 * _CYCLES)):
        asked |= subject.sampling(cycles, seed, "auto")
        found = subject.forecast(**asked, model=model, period=_DISCOUNT_SPANS * cycle.mean_length)
        value, error = found.total.present_cost, found.total.error.present_cost
        cost = figure(f"{found.method} forecast", value, error, found.method, found.warnings)
        try:
            require_equal(cost.times(1 / cycle.mean_length), rate)
        except VerdictError:
            if seed or found.method == "analytic":
                raise
        else:
            return


def overdue_units_agree(subject: Subject) -> None:
    """`forecast` replaces a unit at once exactly if `decide` says to replace it."""
    units, policy = list(subject.case.units), _usual_or_dipping(subject)
    subject.rng("units").shuffle(units)
    asked, checked = {"policy": policy, **subject.sampling(100, method="auto")}, 0
    for unit in units:
        with suppress(ShockwiseError, ValidationError):  # a state that cannot be
            action = subject.decide(**asked, unit=unit).action
            found = subject.forecast(**asked, units=[unit], period=_MOMENT * unit["age"], periods=1)
            is_named = any(notice.code == "overdue_units" for notice in found.warnings)
            if not (action == "replace") == (found.total.preventive > 0.5) == is_named:
                detail = f"{unit} under {policy}: {action}, {found.total.preventive:.3g}"
                raise VerdictError("wrong", detail)
            checked += 1
            if not subject.case.is_quick:  # inferring a unit's hidden state is slow
                break
    if not checked:
        raise VerdictError("refused", "every state is ruled out")


def _usual_or_dipping(subject: Subject) -> Fields:
    """The usual policy or, for every other model that takes one, a boundary that dips and rises."""
    if subject.case.boundary is None or subject.rng("dip").random() < 0.5:
        return dict(subject.case.policy)
    age, level = subject.case.boundary
    return {"boundary": {"ages": [0, 0.6 * age, age], "levels": [level, level / 5, level]}}
