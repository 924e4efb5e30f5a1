import copy
import gc
import json
import math
import pickle

import numpy as np
import pytest

from solvers import BatchRequest, OptimizeRequest, SweepRequest, batch, optimize, progress, sweep
from solvers.errors import InputError
from solvers.questions import variations
from tests.server import ROOT

PUMP = json.loads((ROOT / "examples/optimize/age-replacement.json").read_bytes())
LEE = json.loads((ROOT / "examples/optimize/lee.json").read_bytes())
PUMP_RATE, LEE_RATE = 0.00346204274, 50.6692974


def request_for(*changes, base=PUMP):
    return BatchRequest(base=base, items=[{"id": i, "set": c} for i, c in enumerate(changes)])


def costs(count):
    return [{"model.costs.failure": 200 + n} for n in range(count)]


def test_a_mixed_fleet_comes_back_in_order_and_leaves_the_base_alone():
    before = copy.deepcopy(PUMP)
    scaled = [{"model.lifetime.scale": 1000.0 * k} for k in range(1, 31)]
    answer = batch(request_for(LEE, *scaled, {"model.lifetime.shape": 0.8}))
    rates = [LEE_RATE, *(PUMP_RATE / k for k in range(1, 31)), 5 / 1000 / math.gamma(2.25)]
    assert [item.id for item in answer.items] == list(range(32))
    assert [item.result.cost_rate for item in answer.items] == pytest.approx(rates, rel=1e-6)
    assert answer.items[-1].result.outcome == "run_to_failure"
    assert before == PUMP
    assert gc.isenabled()


@pytest.mark.parametrize(
    "extra",
    [
        {"bounds": {"T": {"max": 100}}},
        {"fixed": {"T": 100}},
        {"max_failure_probability": 0.01},
        {"curve": 5},
        {"model": PUMP["model"] | {"costs": {"preventive": 5, "failure": 5}}},
    ],
)
def test_the_vectorised_pass_ignores_nothing(extra):
    answer = batch(request_for(*[extra] * 20))
    assert answer.items[-1].result == optimize(OptimizeRequest.model_validate(PUMP | extra))


@pytest.mark.parametrize(
    ("changes", "place"),
    [
        ({"model.costs.failure": -1}, "model.costs.failure"),
        ({"model.costs.failure": math.nan}, "model.costs.failure"),
        ({"model.costs.failure": "\ud800"}, "model.costs.failure"),
        ({"model.cots.failure": 1}, "model.cots.failure"),
        ({"model.costs.failure.x": 1}, "model.costs.failure.x"),
        ({"model..costs": 1}, "model..costs"),
        ({"model.costs": {"preventive": 0, "failure": 1}}, "model.costs/preventive"),
        ({"model.lifetime.kind": "gamma", "model.lifetime.rate": 1}, "model.lifetime.shape"),
        ({"optimize": ["T"], "optimize.1": "N"}, "optimize.1"),
        ({"max_failure_probability": 0.001, "bounds.T.min": 900}, "max_failure_probability"),
    ],
)
def test_a_bad_item_points_at_itself_and_spoils_no_other(changes, place):
    request = request_for({}, changes, {})
    stored = BatchRequest.model_validate_json(request.model_dump_json())
    for answer in (batch(request), batch(stored)):
        assert [f.pointer for f in answer.items[1].error.errors] == [f"/items/1/set/{place}"]
        assert answer.failed == 1
        assert answer.items[2].result.cost_rate == pytest.approx(PUMP_RATE)
        assert json.loads(answer.model_dump_json())["items"][1]["result"] is None


def test_a_new_kind_starts_afresh_whatever_the_order():
    answer = batch(request_for({"model.lifetime.mean": 10, "model.lifetime.kind": "exponential"}))
    assert answer.items[0].result.cost_rate == pytest.approx(0.5)


def test_a_fault_in_the_base_is_the_requests_unless_an_item_mends_it():
    base = {"model": PUMP["model"] | {"discount_rate": -1}}
    with pytest.raises(InputError) as raised:
        batch(request_for({}, {"model.costs.failure": 9}, base=base))
    assert raised.value.path == ("base", "model", "discount_rate")
    spoilt, mended = batch(request_for({}, {"model.discount_rate": 0}, base=base)).items
    assert spoilt.error.errors[0].pointer == "/base/model/discount_rate"
    assert mended.result.cost_rate == pytest.approx(PUMP_RATE)


@pytest.mark.parametrize(
    ("solve", "problem"),
    [(len, "about:blank"), (lambda _: 1 / 1e-200**2, "urn:shockwise:problem:unsupported")],
)
def test_a_solver_that_fails_costs_one_item(monkeypatch, solve, problem):
    monkeypatch.setattr(variations, "optimize", solve)
    answer = batch(request_for({"curve": 3}, *costs(20)))
    assert (answer.failed, answer.items[0].error.type) == (1, problem)


def test_progress_rises_and_only_large_work_is_long():
    steps = []
    with progress.listening(steps.append):
        batch(request_for(*costs(4), base=LEE))
    fractions = [step.fraction for step in steps]
    assert max(fractions) >= 0.75
    assert not any(step.is_long for step in steps)

    def stop_if_long(step):
        if step.is_long:
            raise TimeoutError

    with progress.listening(stop_if_long), pytest.raises(TimeoutError):
        batch(request_for(*costs(500), base=LEE))


def test_a_sweep_has_a_result_or_an_error_at_each_value():
    answer = sweep(SweepRequest(base=PUMP, parameter="model.lifetime.scale", values=[500, -1]))
    assert answer.items[0].result.cost_rate == pytest.approx(2 * PUMP_RATE)
    assert answer.items[1].error.errors[0].pointer == "/values/1"


@pytest.mark.parametrize("parameter", ["model.costs.failur", "modle.costs", "", "model.kind.x"])
def test_a_wrong_parameter_is_the_requests_error(parameter):
    with pytest.raises(InputError) as raised:
        sweep(SweepRequest(base=PUMP, parameter=parameter, values=[1, 2]))
    assert raised.value.path == ("parameter",)


def test_columns_go_in_and_come_out():
    columns = {"id": ["a", "b", "c"], "model.lifetime.scale": np.array([500.0, 1000, -1])}
    answer = batch(BatchRequest.from_columns(columns, PUMP))
    found = answer.to_columns()
    assert found["cost_rate"][:2] == pytest.approx([2 * PUMP_RATE, PUMP_RATE])
    assert found["outcome"].tolist() == ["optimal", "optimal", "error"]
    assert [item.id for item in answer.items] == found["id"].tolist() == columns["id"]


def test_the_items_of_an_answer_serve_as_a_tuple():
    answer = batch(request_for(*costs(40)))
    items = tuple(answer.items)
    assert answer.items == items
    assert (answer.items[-1], answer.items[2:5]) == (items[-1], items[2:5])
    assert answer == pickle.loads(pickle.dumps(answer)) == copy.deepcopy(answer)
    assert answer == type(answer).model_validate_json(answer.model_dump_json())
    assert answer.model_dump()["items"] == tuple(item.model_dump() for item in items)


def test_equal_assets_are_solved_once(monkeypatch):
    solved = []
    monkeypatch.setattr(variations, "optimize", lambda r: solved.append(r) or optimize(r))
    answer = batch(request_for(*costs(2) * 50, base=LEE))
    assert (len(solved), len(answer.items), answer.failed) == (2, 100, 0)
