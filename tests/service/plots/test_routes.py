"""Pictures over HTTP."""

import re
import shlex
import struct
from xml.etree import ElementTree

import httpx
import pytest

from service.examples import example_requests
from tests.server import ROOT

OPTIMIZE = example_requests("optimize")
LEE = OPTIMIZE["lee"]
SIMULATED = LEE | {"method": "simulation", "simulation": {"precision": 0.05}}
PAGE = (ROOT / "docs/integrate/plots.md").read_text(encoding="utf-8")


def problem(reply):
    assert reply.headers["Content-Type"] == "application/problem+json"
    return reply.status_code, reply.json()["type"].rpartition(":")[2]


def test_an_answer_gives_the_same_picture_as_its_request(client):
    alone = client.post("/v1/plots/cost", json={"request": LEE})
    answer = client.post("/v1/optimize", json=LEE).json()
    both = client.post("/v1/plots/cost", json={"request": LEE, "answer": answer})
    assert alone.headers["Content-Type"] == "image/svg+xml"
    assert ElementTree.fromstring(alone.content).get("width") == "800"
    assert alone.content == both.content


@pytest.mark.parametrize("width", [320, 777, 2001])
def test_a_png_has_the_width_asked_for(client, width):
    reply = client.post(f"/v1/plots/map?format=png&width={width}", json={"request": LEE})
    assert reply.headers["Content-Type"] == "image/png"
    assert struct.unpack(">I", reply.content[16:20]) == (width,)


@pytest.mark.parametrize(
    ("path", "body", "kind", "pointer"),
    [
        ("map", {"request": OPTIMIZE["shock-cost"]}, "no-such-picture", "/request/model/kind"),
        ("map", {"request": OPTIMIZE["boundary"]}, "no-such-picture", "/request"),
        ("cost", {}, "invalid-input", "/request"),
        ("cost", {"request": LEE | {"curve": -1}}, "invalid-input", "/request/curve"),
        ("cost", {"request": LEE, "answer": {}}, "invalid-input", "/answer/policy"),
        ("cost", {"request": LEE, "anwser": {}}, "invalid-input", "/anwser"),
        (
            "cost",
            {"request": LEE | {"bounds": {"N": {"min": 1.2, "max": 1.8}}}},
            "infeasible",
            "/request/bounds/N",
        ),
        ("pie", {"request": LEE}, "invalid-input", ""),
        ("cost?format=gif", {"request": LEE}, "invalid-input", ""),
        ("cost?width=10", {"request": LEE}, "invalid-input", ""),
    ],
)
def test_a_bad_call_is_told_where(client, path, body, kind, pointer):
    reply = client.post(f"/v1/plots/{path}", json=body)
    assert problem(reply) == (422, kind)
    assert reply.json()["errors"][0]["pointer"] == pointer


def test_an_answer_with_a_limit_that_the_model_lacks_is_refused(client):
    answer = client.post("/v1/optimize", json=LEE).json()
    body = {"request": OPTIMIZE["age-replacement"], "answer": answer}
    reply = client.post("/v1/plots/cost", json=body)
    assert reply.json()["errors"][0]["pointer"] == "/answer/policy/N"


def test_long_work_is_drawn_from_its_job(client):
    refused = client.post("/v1/plots/cost", json={"request": SIMULATED})
    assert problem(refused) == (422, "needs-job")
    assert "GET /v1/jobs/{id}/plots/cost" in refused.json()["detail"]
    job = client.post("/v1/optimize", json=SIMULATED).headers["Location"]
    for picture in ("cost", "map", "paths"):
        reply = client.get(f"{job}/plots/{picture}", headers={"Prefer": "wait=60"})
        assert b"Replace at shock" in reply.content
    assert problem(client.get(f"{job}/plots/sweep")) == (422, "no-such-picture")


def test_a_job_with_no_result_has_no_picture(client):
    endless = SIMULATED | {"simulation": {"precision": 1e-9, "max_cycles": 10**12}}
    job = client.post("/v1/optimize", json=endless).headers["Location"]
    early = client.get(f"{job}/plots/cost")
    client.post(f"{job}/cancel")
    late = client.get(f"{job}/plots/cost")
    assert problem(early) == problem(late) == (409, "no-result")
    assert ("Retry-After" in early.headers, "Retry-After" in late.headers) == (True, False)
    assert client.get("/v1/jobs/none/plots/cost").status_code == 404


def test_the_manuals_curl_call(client):
    (command,) = re.findall(r"```sh\n(curl .*?)```", PAGE, re.DOTALL)
    _, _, url, *options = shlex.split(command)
    flags = dict(zip(options[::2], options[1::2], strict=True))
    path = httpx.URL(url).raw_path.decode()
    reply = client.post(path, content=flags["-d"], headers=dict([flags["-H"].split(": ")]))
    assert reply.content.startswith(b"\x89PNG")
