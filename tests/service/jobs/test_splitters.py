"""Parts, solved one by one and joined, against the same request solved whole."""

import json

import pytest

from service.examples import example_requests
from service.jobs.splitters import BATCH, MOST_PARTS, SWEEP
from service.operations import OPERATIONS

AGE = example_requests("optimize")["age-replacement"]
LEE = example_requests("optimize")["lee"]
COST = "model.costs.failure"


def solve(operation, request):
    entry = OPERATIONS[operation]
    return json.loads(entry.solve(entry.request.model_validate(request)).model_dump_json())


def check(operation, splitter, request, count):
    parts = splitter.plan(request)
    assert len(parts) == count
    answers = [(part, solve(operation, splitter.request_for(request, part))) for part in parts]
    whole = solve(operation, request)
    assert splitter.join(request, answers) == whole
    return whole


def test_errors_point_into_the_whole_batch():
    items = [{"id": n, "set": {COST: 500 + n}} for n in range(13)]
    items[11]["set"] = {COST: "dear", "model.colour": 1}
    items[12] |= {"set": {COST: -1}, "row": 14}
    whole = check("batch", BATCH, {"base": LEE, "items": items}, 13)
    assert whole["items"][11]["error"]["detail"].startswith("/items/11/set/")


def test_errors_point_into_the_whole_sweep():
    whole = check("sweep", SWEEP, {"base": LEE, "parameter": COST, "values": [900, -1, 50, []]}, 4)
    assert whole["items"][3]["error"]["detail"].startswith("/values/3")


def test_a_fleet_of_ages_is_cut_between_its_blocks():
    items = [{"set": {COST: 2 + n / 100 if n != 2600 else None}} for n in range(2700)]
    assert check("batch", BATCH, {"base": AGE, "items": items}, 2)["failed"] == 1


@pytest.mark.parametrize("base", [AGE, LEE, LEE | {"method": "simulation"}, {"model": 7}, {}])
@pytest.mark.parametrize("count", [1, 2, 41, 79, 2500, 100_001])
def test_parts_are_few_and_hold_each_item_once(base, count):
    parts = BATCH.plan({"base": base, "items": [{}] * count})
    assert len(parts) <= MOST_PARTS
    assert all(part.start < part.stop for part in parts)
    assert [n for part in parts for n in range(part.start, part.stop)] == list(range(count))


def test_slow_items_are_spread_over_the_parts():
    slow = {"set": {"method": "simulation"}}
    parts = BATCH.plan({"base": AGE, "items": [{}] * 9000 + [slow] * 80})
    assert max(part.stop - max(part.start, 9000) for part in parts) <= 3
