"""The replies that /docs shows are those that the service gives."""

import json

import pytest

from service.examples import example_requests
from service.openapi.examples import REPLIES
from service.operations import OPERATIONS
from tests.contract.replies import differences, record

RECORDED = json.loads(REPLIES.read_bytes())


@pytest.mark.slow
def test_the_service_still_gives_the_recorded_replies(client):
    assert list(differences(RECORDED, record(client))) == [], "run `make replies`"


def test_each_example_request_has_its_answer_beside_it(client):
    paths = client.get("/openapi.json").json()["paths"]
    for operation in OPERATIONS.values():
        responses = paths[f"/v1/{operation.route}"]["post"]["responses"]
        shown = responses["200"]["content"]["application/json"]["examples"]
        assert {name: example["value"] for name, example in shown.items()} == {
            name: RECORDED.get(f"{operation.name} 200 {name}")
            for name in example_requests(operation.route)
        }, "run `make replies`"


@pytest.mark.parametrize(
    ("change", "places"),
    [
        ({"cost_rate": 50.6693, "cost_rate_error": 6e-5}, []),
        ({"cost_rate": 52.0}, ["/cost_rate"]),
        ({"cost_rate_error": 0.1}, ["/cost_rate_error"]),
        ({"outcome": "at_bound", "saving": None}, ["/outcome", "/saving"]),
        ({"warnings": [{"code": "low_accuracy"}]}, ["/warnings"]),
        ({"new_field": None}, [""]),
    ],
)
def test_a_changed_reply_is_found(change, places):
    answer = RECORDED["optimize 200 lee"]
    assert [line.partition(":")[0] for line in differences(answer, answer | change)] == places


def test_a_simulated_reply_is_held_to_its_cost_and_its_fields():
    answer = RECORDED["optimize 200 annealing"]
    facts = answer["simulation"]
    assert not list(differences(answer, answer | {"simulation": facts | {"cycles": 1}}))
    assert list(differences(answer, answer | {"simulation": facts | {"new_field": None}}))
    assert list(differences(answer, answer | {"cost_rate": 1.05 * answer["cost_rate"]}))
