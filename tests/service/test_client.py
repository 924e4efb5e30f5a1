import asyncio
import json
import subprocess
import sys
import time
from email.utils import formatdate

import httpx
import pytest

import solvers
from service.client import (
    AsyncClient,
    Client,
    ClientError,
    JobCancelledError,
    ServiceError,
    TableFile,
    UnreachableError,
    WaitTimeoutError,
)
from service.examples import example_requests
from service.operations import OPERATIONS
from solvers.laws.distributions import Weibull
from tests.server import ROOT
from tests.service.jobs.asking import BRIEF, ENDLESS, QUICK

LEE = pytest.approx(50.6692974)


class Awaited:
    """Lets one test drive the async client too."""

    def __init__(self, client, runner):
        self.client, self.runner = client, runner

    def __getattr__(self, name):
        return lambda *a, **k: self.runner.run(getattr(self.client, name)(*a, **k))


@pytest.fixture(params=["sync", "async"])
def connect(request, server, monkeypatch):
    """Makes clients whose requests go to the service, or to a function that stands before it."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    closers = []

    def connect(handler=None, **options):
        is_sync = request.param == "sync"
        if handler:
            http = httpx.Client if is_sync else httpx.AsyncClient
            options["http"] = http(transport=httpx.MockTransport(handler))
        if is_sync:
            made = Client(server.url, **options)
        else:
            made = Awaited(AsyncClient(server.url, **options), runner)
        closers.append(made.close if is_sync else made.aclose)
        return made

    with asyncio.Runner() as runner:
        yield connect
        for close in closers:
            close()


@pytest.fixture
def pauses(monkeypatch):
    taken = []

    async def pause(seconds):
        taken.append(seconds)

    monkeypatch.setattr("service.client.drivers.time", type("Time", (), {"sleep": taken.append}))
    monkeypatch.setattr("service.client.drivers.anyio", type("Anyio", (), {"sleep": pause}))
    return taken


def test_no_server_library_is_loaded():
    code = "import sys, service.client; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert not {"dbos", "fastapi", "matplotlib", "sqlalchemy", "starlette"} & set(loaded)


@pytest.mark.parametrize("name", OPERATIONS)
def test_every_operation_gives_what_the_solver_gives(connect, name):
    operation, examples = OPERATIONS[name], example_requests(name.replace("_", "/"))
    fields = examples.get("lee") or next(iter(examples.values()))
    if name.startswith("fit"):
        fields = {key: value for key, value in fields.items() if key not in ("model", "optimize")}
    request = operation.request.model_validate(fields)
    assert getattr(connect(), name)(request) == operation.solve(request)


def test_a_law_built_in_python_keeps_its_kind(connect):
    costs = {"preventive": 1, "failure": 5}
    model = {"kind": "age_replacement", "lifetime": Weibull(shape=2.5, scale=1000), "costs": costs}
    for request in ({"model": model}, solvers.OptimizeRequest(model=model)):
        assert connect().optimize(request).cost_rate == pytest.approx(0.00346204274)


def test_a_table_goes_with_its_options(connect):
    table = TableFile(b"id;model.costs.failure;site\nA;1000,0;x", base=QUICK, ignore=["site"])
    assert connect().batch(table).items[0].result.cost_rate == LEE


def test_a_picture_comes_as_bytes(connect):
    client = connect()
    assert client.plot("cost", QUICK, client.optimize(QUICK), "png").startswith(b"\x89PNG")


def test_a_job_is_waited_for(connect):
    seen = []
    answer = connect().evaluate(BRIEF, on_progress=seen.append)
    assert answer.simulation.cycles == 1000
    assert (seen[-1].status, seen[-1].result) == ("succeeded", answer)


def test_a_wait_can_end_before_its_job(connect):
    client = connect()
    with pytest.raises(WaitTimeoutError) as caught:
        client.evaluate(ENDLESS, timeout=0.1)
    job_id = caught.value.job.id
    assert client.cancel_job(job_id).status == "cancelled"
    assert client.list_jobs(status="cancelled", limit=1).jobs[0].id == job_id
    with pytest.raises(JobCancelledError):
        client.wait(job_id)


def test_a_wait_is_asked_for_in_whole_seconds(connect, client):
    asked = []

    def pass_on(request):
        asked.append(request.headers.get("Prefer"))
        if asked[-1]:
            client.post(f"{request.url.path}/cancel")
        return httpx.Response(200, content=client.get(request.url.path).content)

    with pytest.raises(JobCancelledError):
        connect(pass_on).wait(connect().submit("evaluate", ENDLESS).id, timeout=19.9)
    # The HTTP library's own timeout of 5 s allows a wait of 2.5.
    assert asked == [None, "wait=2"]


def test_a_failed_job_raises_its_problem(connect):
    client = connect()
    impossible = QUICK | {"bounds": {"N": {"min": 9}}, "max_failure_probability": 1e-6}
    with pytest.raises(ServiceError) as caught:
        client.wait(client.submit("optimize", impossible).id)
    assert caught.value.problem.type == "urn:shockwise:problem:infeasible"
    assert caught.value.job.status == "failed"


def test_a_refusal_points_at_the_field_and_is_not_retried(connect, pauses):
    with pytest.raises(ServiceError, match="/policy/T") as caught:
        connect().evaluate({"model": QUICK["model"], "policy": {"T": float("nan")}})
    assert (caught.value.problem.status, pauses) == (422, [])


def test_a_lost_reply_makes_no_second_job(connect, client, pauses):
    made = []

    def lose_the_first(request):
        reply = client.post(request.url.path, content=request.content, headers=request.headers)
        made.append(reply.json()["id"])
        if len(made) == 1:
            raise httpx.ReadError("reset")
        return httpx.Response(reply.status_code, content=reply.content)

    job = connect(lose_the_first).submit("evaluate", BRIEF)
    assert made == [job.id, job.id]


def test_retries_obey_retry_after_and_carry_the_key(connect, client, pauses):
    later = client.post("/v1/optimize", json=QUICK).json() | {"added_in_a_later_release": 1}
    replies = [
        httpx.Response(429, headers={"Retry-After": "7"}),
        httpx.Response(503, headers={"Retry-After": formatdate(time.time() + 100, usegmt=True)}),
        httpx.Response(502, headers={"Retry-After": "soon"}),
        httpx.Response(200, json=later),
    ]

    def answer(request):
        assert request.headers["Authorization"] == "Bearer secret"
        assert json.loads(request.content) == QUICK
        return replies.pop(0)

    assert connect(answer, api_key="secret").optimize(QUICK).cost_rate == LEE
    assert pauses == [7, pytest.approx(90, abs=10), pytest.approx(1.5, abs=0.5)]


def test_retries_end(connect, pauses):
    def refuse(_):
        raise httpx.ConnectError("refused")

    with pytest.raises(UnreachableError):
        connect(refuse, retries=2).optimize(QUICK)
    assert len(pauses) == 2


@pytest.mark.parametrize(("status", "words"), [(502, "502 Bad Gateway"), (200, "Check the URL")])
def test_a_reply_from_something_else_is_explained(connect, status, words):
    with pytest.raises(ClientError, match=words):
        connect(lambda _: httpx.Response(status, text="<html>"), retries=0).optimize(QUICK)
