import json

import pytest

from service.examples import example_requests

LEE = example_requests("optimize")["lee"]
TEXT = json.dumps(LEE)


def post(client, content, route="optimize", content_type="application/json"):
    return client.post(f"/v1/{route}", content=content, headers={"Content-Type": content_type})


def with_model(**fields):
    return json.dumps(LEE | {"model": LEE["model"] | fields})


def problem(reply, status, name=None):
    assert reply.status_code == status
    assert reply.headers["content-type"] == "application/problem+json"
    body = reply.json()
    assert body["status"] == status
    assert body["type"] == (f"urn:shockwise:problem:{name}" if name else "about:blank")
    return body


@pytest.mark.parametrize(
    ("content", "pointer", "hint"),
    [
        (
            with_model(damage={"kind": "weibull", "shape": -1, "scale": 1}),
            "/model/damage/shape",
            "greater than 0, not -1",
        ),
        (with_model(damage={"kind": "weibul"}), "/model/damage/kind", 'mean "weibull"'),
        (with_model(damage={"mean": 1}), "/model/damage/kind", "common_factor"),
        (with_model(damage=3), "/model/damage", "an object with a `kind`"),
        (with_model(shocks={"kind": "poisson", "rat": 2}), "/model/shocks/rat", 'mean "rate"'),
        (with_model(kind="cumulative-damage"), "/model/kind", 'mean "cumulative_damage"'),
        (
            with_model(damage={"kind": "gamma", "shape": 1, "rate": 1, "scale": 1}),
            "/model/damage/rate",
            "not both",
        ),
        (
            with_model(damage={"kind": "sequence", "items": [{"kind": "constant", "value": "1"}]}),
            "/model/damage/items/0/value",
            'a number, not "1"',
        ),
        (TEXT.replace("1000", "NaN"), "/model/costs/failure", "finite number, not NaN"),
        (TEXT.replace("1000", "Infinity"), "/model/costs/failure", "finite number"),
        (TEXT.replace("1000", "1e999"), "/model/costs/failure", "finite number"),
        (TEXT.replace("1000", "true"), "/model/costs/failure", "a number, not true"),
        (json.dumps(LEE | {"optimize": ["K"]}), "/optimize/0", "T, N, Z"),
        (json.dumps(LEE | {"bounds": {"n": {}}}), "/bounds/n", 'mean "N"'),
        (json.dumps(LEE | {"bounds": {"N": {"min": 5, "max": 2}}}), "/bounds/N/min", "max"),
        (json.dumps(LEE | {"fixed": {"N": 3}}), "/fixed/N", "both"),
        (json.dumps(LEE | {"a/b~": 1}), "/a~1b~0", "Unknown field"),
        ("[]", "", "must be an object, not a list"),
        ("null", "", "must be an object, not null"),
    ],
    ids=lambda value: value[-24:],
)
def test_one_fault_gets_one_error_at_its_place(client, content, pointer, hint):
    (error,) = problem(post(client, content), 422, "invalid-input")["errors"]
    assert error["pointer"] == pointer
    assert hint in error["message"]


def test_every_fault_is_listed(client):
    content = json.dumps({"model": LEE["model"] | {"costs": {}}, "policy": {"N": 2.5}})
    errors = problem(post(client, content, "evaluate"), 422, "invalid-input")["errors"]
    pointers = [error["pointer"] for error in errors]
    assert pointers == ["/model/costs/preventive", "/model/costs/failure", "/policy/N"]


def test_a_flood_of_faults_is_cut_short(client):
    content = with_model(damage={"kind": "empirical", "values": [-1] * 5000})
    body = problem(post(client, content), 422, "invalid-input")
    assert len(body["errors"]) == 100
    assert "at least 200 more" in body["detail"]


def test_half_a_surrogate_pair_is_refused(client):
    assert problem(post(client, with_model(**{"\ud800": 1})), 422, "invalid-input")["errors"]


def test_constraints_that_nothing_satisfies_have_their_own_type(client):
    request = LEE | {"bounds": {"N": {"min": 20}}, "max_failure_probability": 0.01}
    assert problem(post(client, json.dumps(request)), 422, "infeasible")["errors"]


@pytest.mark.parametrize(
    ("content", "pointer", "hint"),
    [
        ("", "", "empty"),
        ('{"model":\n }', "", "line 2, column 2"),
        ('{"model": 1,}', "", "remove the comma"),
        ('{"model": 1 // one\n}', "", "no comments"),
        ("```json\n{}\n```", "", "Markdown fence"),
        (b'{"caf\xe9": 1}', "", "UTF-8"),
        ("[" * 100_000, "", "nested too deeply"),
        ("9" * 5000, "", "too many digits"),
        (TEXT.replace('"rate": 2', '"rate": 2, "rate": 3'), "/model/shocks/rate", "twice"),
        ('{"a": {"b": 1, "b": 2}, "a": 3}', "/a", "twice"),
    ],
    ids=lambda value: value[:16],
)
def test_malformed_json_is_explained(client, content, pointer, hint):
    (error,) = problem(post(client, content), 400, "malformed-json")["errors"]
    assert error["pointer"] == pointer
    assert hint in error["message"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_json_saved_on_windows_is_read(client, encoding):
    assert post(client, TEXT.encode(encoding)).json()["policy"]["N"] == 5


def test_a_form_post_is_told_which_header_to_send(client):
    reply = post(client, TEXT, content_type="application/x-www-form-urlencoded")
    assert "Content-Type: application/json" in problem(reply, 415)["detail"]


@pytest.mark.parametrize("path", ["/v1/optimise", "/docs/assets/none.js"])
def test_an_unknown_path_is_a_problem(client, path):
    assert path in problem(client.get(path), 404)["detail"]


def test_a_wrong_method_is_told_the_right_one(client):
    reply = client.get("/v1/optimize")
    assert reply.headers["allow"] == "POST"
    assert "takes POST" in problem(reply, 405)["detail"]
