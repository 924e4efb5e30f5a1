import pytest
from pydantic import ValidationError

from solvers import CompareRequest, EvaluateRequest, OptimizeRequest, compare, evaluate, optimize
from solvers.errors import InfeasibleError
from solvers.numerics.effort import Effort
from tests.published.lee import MODEL as LEE

PARK = {
    "kind": "shock_cost",
    "shocks": {
        "kind": "nonhomogeneous_poisson",
        "intensity": {"kind": "exponential", "amplitude": 1, "growth": 0.5, "offset": -0.5},
    },
    "costs": {"preventive": 10, "running_increase": 1},
}
TABLE = {"kind": "cost_ratio", "fixed_cost": 9, "cost": [1, 4, 9, 16], "length": [1, 2, 3, 4]}


def ranked(model, **options):
    return compare(CompareRequest(model=model, **options))


def test_lees_monitoring_is_worth_the_gap_between_count_and_level():
    comparison = ranked(LEE)
    assert comparison.break_even_monitoring_cost == pytest.approx(17.3883444, rel=1e-4)
    assert comparison.policies[0].cost_rate == pytest.approx(33.280953, rel=1e-5)
    # With constant strength and Poisson shocks, age adds nothing to damage or to a count.
    assert ["".join(entry.family) for entry in comparison.policies] == [
        *("Z", "TZ", "NZ", "boundary", "TNZ"),
        *("N", "TN", "T", ""),
    ]
    assert comparison.policies[3].observes == ("age", "damage")
    assert comparison.policies[-1].cost_rate == pytest.approx(2000 / 11)


def test_park_and_jangs_timings_stand_side_by_side():
    comparison = ranked(PARK)
    assert [(entry.timing, entry.observes) for entry in comparison.policies] == [
        ("next_shock", ("age", "shocks")),
        ("at_age", ("age",)),
    ]
    rates = [entry.cost_rate for entry in comparison.policies]
    assert rates == pytest.approx([5.18185934, 5.22314179], rel=1e-6)
    assert comparison.break_even_monitoring_cost is None


def test_when_nothing_pays_running_to_failure_comes_first():
    comparison = ranked({**LEE, "costs": {"preventive": 1000, "failure": 1000}})
    assert comparison.policies[0].family == ()
    assert comparison.break_even_monitoring_cost == pytest.approx(0, abs=1e-3)


def test_a_family_that_cannot_meet_the_risk_is_named_and_left_out():
    comparison = ranked(LEE, max_failure_probability=1e-5)  # one shock kills with e^-10
    assert all("T" in e.family or "boundary" in e.family for e in comparison.policies)
    assert all(entry.failure_probability <= 1e-5 for entry in comparison.policies)
    assert sum(notice.code == "family_left_out" for notice in comparison.warnings) >= 3
    with pytest.raises(InfeasibleError):
        ranked(LEE, max_failure_probability=0)


def test_a_table_has_one_family_and_cannot_be_simulated():
    (only,) = ranked(TABLE).policies
    assert (only.policy.N, only.cost_rate) == (3, 6)
    with pytest.raises(ValidationError, match="nothing random"):
        ranked(TABLE, method="simulation")


FALLING = LEE | {"strength": {"kind": "linear", "initial": 20, "decline": 1}}
OWN_PRICES = FALLING | {"costs": {"preventive": 100, "failure": 1000, "at_age": 70}}


@pytest.mark.parametrize(("model", "cap"), [(FALLING, None), (OWN_PRICES, None), (LEE, 0.002)])
def test_each_family_costs_what_it_does_when_optimised_alone(model, cap):
    for entry in ranked(model, max_failure_probability=cap).policies:
        if entry.family:
            request = {"model": model, "optimize": entry.family, "max_failure_probability": cap}
            alone = optimize(OptimizeRequest(**request))
            assert entry.cost_rate == pytest.approx(alone.cost_rate, rel=2e-5)
            assert entry.outcome == alone.outcome
            assert set(entry.policy.limits_set()) <= set(entry.family)


def test_each_family_has_the_whole_limit_of_work(monkeypatch):
    spent = {}
    spend = Effort.spend

    def counting(effort, entries):
        spent[effort] = spent.get(effort, 0) + entries
        spend(effort, entries)

    monkeypatch.setattr(Effort, "spend", counting)
    unlimited = ranked(FALLING, method="analytic")
    limit = 0.6 * max(spent.values())
    monkeypatch.setattr("solvers.models.cumulative_damage.analytic.pricing._MOST_EFFORT", limit)
    assert ranked(FALLING, method="analytic") == unlimited


def test_under_a_cap_no_family_is_dearer_than_a_policy_that_it_holds():
    # Z alone is a basin of its own, and is only 0.02% dearer than the best T with Z.
    model = LEE | {
        "shocks": {"kind": "renewal", "interval": {"kind": "normal", "mu": 1, "sigma": 0.287}},
        "damage": {"kind": "uniform", "low": 0.4736, "high": 1.4208},
        "strength": {"kind": "constant", "value": 6.63},
        "costs": {"preventive": 1.01, "failure": 1.785},
        "discount_rate": 0.252,
    }
    known = evaluate(EvaluateRequest(model=model, policy={"T": 8.88, "Z": 5.558}))
    assert known.cycle.probabilities.failure <= 0.066
    rates = {e.family: e.cost_rate for e in ranked(model, max_failure_probability=0.066).policies}
    assert max(rates["T", "Z"], rates["T", "N", "Z"]) <= known.cost_rate < rates["Z",]
