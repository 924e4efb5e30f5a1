import numpy as np
import pytest
from pydantic import ValidationError
from scipy.interpolate import PchipInterpolator

from solvers import ShockwiseError
from tests.published.runner import solve


def table(cost, length=None, fixed=10, **fields):
    length = length or list(range(1, len(cost) + 1))
    return {"kind": "cost_ratio", "fixed_cost": fixed, "cost": cost, "length": length} | fields


@pytest.mark.parametrize(
    ("model", "count", "rate", "trend"),
    [
        (table([1, 4, 9, 16, 25]), 3, 19 / 3, "rising"),
        (table([5, 8, 9]), 3, 19 / 3, "falling"),
        (table([0.1, 0.2, 0.3, 0.4], [0.3, 0.6, 0.9, 1.2]), 4, 10.4 / 1.2, "constant"),
        (table([1, 2, 20, 21, 22, 23, 60]), 6, 5.5, "mixed"),
        (table([1, 3, 3, 4], [1, 2, 2, 2], fixed=0.5), 1, 1.5, "rising"),
        (table([-20, -36, -40]), 2, -13, "rising"),
        (table([2]), 1, 12, "constant"),
    ],
)
def test_a_table_of_counts(model, count, rate, trend):
    answer = solve({"model": model})
    assert (answer.policy.N, answer.cost_rate) == (count, pytest.approx(rate, rel=1e-12))
    facts, at_end = answer.cost_ratio, count == len(model["cost"])
    assert (facts.marginal_cost_trend, facts.marginal_cost_monotone) == (trend, trend != "mixed")
    assert facts.at_table_end == at_end
    assert [notice.code for notice in answer.warnings] == ["at_table_end"] * at_end
    assert answer.run_to_failure.cost_rate is None


@pytest.mark.parametrize(
    "model", [table([6], [3], ages=[5]), table([0, 2, 6], [0, 1, 3], ages=[0, 5 / 3, 5])]
)
def test_a_straight_line_is_best_at_its_end(model):
    answer = solve({"model": model})
    assert (answer.policy.T, answer.cost_rate) == (5, pytest.approx(16 / 3))
    assert answer.cost_ratio.at_table_end
    assert solve({"model": model, "policy": {"T": 1}}).cost_rate == pytest.approx(11.2 / 0.6)


def rough_table(seed, time=1.0, money=1.0):
    ages, cost, length = np.random.default_rng(seed).lognormal(0, 1.5, (3, 12)).cumsum(axis=1)
    columns = (money * cost).tolist(), (time * length).tolist()
    return table(*columns, fixed=money * 10.0 ** (seed % 5 - 3), ages=(time * ages).tolist())


@pytest.mark.parametrize("seed", range(30))
def test_no_age_is_better(seed):
    model = rough_table(seed)
    knots = [0, *model["ages"]]
    cost, length = (PchipInterpolator(knots, [0, *model[name]]) for name in ("cost", "length"))
    ages = np.linspace(knots[:-1], knots[1:], 4000)[1:]
    least = ((model["fixed_cost"] + cost(ages)) / length(ages)).min()
    answer = solve({"model": model})
    assert least * (1 - 1e-4) <= answer.cost_rate <= least * (1 + 1e-10)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("time", "money"), [(1e-9, 1e6), (1e12, 1e-4)])
def test_units_do_not_matter(seed, time, money):
    one, other = (solve({"model": rough_table(seed, *units)}) for units in ((), (time, money)))
    assert other.cost_rate * time / money == pytest.approx(one.cost_rate, rel=1e-10)
    assert pytest.approx(one.policy.T, rel=1e-6) == other.policy.T / time
    assert other.cost_ratio == one.cost_ratio


def test_bounds_narrow_the_table():
    answer = solve({"model": table([1, 4, 9, 16, 25]), "bounds": {"N": {"min": 4, "max": 99}}})
    assert (answer.policy.N, answer.outcome) == (4, "at_bound")


@pytest.mark.parametrize(
    ("fields", "policy"), [({}, {"N": 3}), ({}, {}), ({"ages": [1, 2]}, {"T": 2.01})]
)
def test_nothing_is_priced_outside_the_table(fields, policy):
    with pytest.raises(ShockwiseError, match="2") as caught:
        solve({"model": table([1, 4], **fields), "policy": policy})
    assert caught.value.path[0] == "policy"


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (table([1, 2], [1]), "equally long"),
        (table([1, 2], ages=[1]), "equally long"),
        (table([1, 2], ages=[2, 2]), "Ages must increase"),
        (table([1, 2], [2, 1]), "must not fall"),
        (table([1, 2], [0, 1]), "above 0 at every limit"),
        (table([1, 2], [0, 1], ages=[0, 1]), "At age 0"),
        (table([0], [0], ages=[0]), "at least one age"),
    ],
)
def test_a_bad_table_is_refused(model, words):
    with pytest.raises(ValidationError, match=words):
        solve({"model": model})
