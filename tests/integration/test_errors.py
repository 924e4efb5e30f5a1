"""Bad requests get RFC 9457 problems."""

import pytest

from tests.integration.known_model import MODEL


def problem_in(reply, status):
    assert reply.status_code == status, reply.text
    assert reply.headers["content-type"] == "application/problem+json"
    assert reply.json()["status"] == status
    return reply.json()


@pytest.mark.parametrize("method", ["analytic", "simulation"])
def test_a_bad_field_is_pointed_at_before_any_work_is_accepted(api, method):
    model = MODEL | {"shocks": {"kind": "poisson", "rate": -2}}
    problem = problem_in(api.post("/v1/optimize", json={"model": model, "method": method}), 422)
    assert [error["pointer"] for error in problem["errors"]] == ["/model/shocks/rate"]


def test_constraints_that_no_policy_meets(api):
    request = {"model": MODEL, "optimize": ["N"], "bounds": {"N": {"min": 20}}}
    reply = api.post("/v1/optimize", json=request | {"max_failure_probability": 0.01})
    assert problem_in(reply, 422)["type"] == "urn:shockwise:problem:infeasible"


@pytest.mark.parametrize(("media_type", "status"), [("application/json", 400), ("text/csv", 415)])
def test_a_body_that_is_not_json(api, media_type, status):
    reply = api.post("/v1/optimize", content="T,N", headers={"Content-Type": media_type})
    problem_in(reply, status)


@pytest.mark.parametrize(
    ("method", "path", "status"),
    [
        ("GET", "/v1/nothing", 404),
        ("GET", "/v1/optimize", 405),
        ("GET", "/v1/jobs/no-such-job", 404),
        ("POST", "/v1/jobs/no-such-job/cancel", 404),
    ],
)
def test_a_wrong_path_or_method(api, method, path, status):
    problem_in(api.request(method, path), status)
