"""Decisions for units in service against reference values, over HTTP."""

import pytest

from service.examples import example_requests
from tests.published.nanda import law

LEE = example_requests("optimize")["lee"]["model"]
GOMPERTZ = {
    "kind": "age_replacement",
    "lifetime": law("gompertz", shape=0.00391, rate=0.0758),
    "costs": {"preventive": 10, "failure": 900},
    "discount_rate": 0.04,
}


@pytest.mark.parametrize(
    ("model", "unit", "horizon", "policy", "risk", "action"),
    [
        (LEE, {"age": 3, "shocks": 6, "damage": 7}, 1, {"Z": 6}, 0.246988699, "replace"),
        (LEE, {"age": 2, "shocks": 4}, 1.5, {"N": 5}, 0.155332611, "keep"),
        (GOMPERTZ, {"age": 15}, 5, {"T": 20.913}, 0.00560124566, "keep"),
    ],
    ids=["damage-seen", "damage-unseen", "by-age"],
)
def test_a_decision(client, model, unit, horizon, policy, risk, action):
    body = {"model": model, "unit": unit, "horizon": horizon, "policy": policy}
    answer = client.post("/v1/decide", json=body).json()
    assert answer["failure_probability"] == pytest.approx(risk, rel=1e-7)
    assert answer["action"] == action


def test_a_simulated_decision_is_a_job(client):
    body = {"model": LEE, "unit": {"age": 2, "shocks": 4}, "horizon": 1.5, "policy": {"N": 5}}
    body["method"] = "simulation"
    assert client.post("/v1/decide", json=body).status_code == 202
    answer = client.post("/v1/decide", json=body, headers={"Prefer": "wait=100"}).json()
    error = answer["failure_probability_error"]
    assert abs(answer["failure_probability"] - 0.155332611) < 2 * error <= 0.004


def test_an_impossible_state_is_pointed_at(client):
    reply = client.post("/v1/decide", json={"model": LEE, "unit": {"age": 3, "damage": 11}})
    assert reply.status_code == 422
    assert reply.json()["errors"][0]["pointer"].endswith("/unit/damage")
