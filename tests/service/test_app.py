"""What needs a solver that hangs or crashes, and so runs in this process."""

import asyncio
import threading
from dataclasses import replace

import httpx
import pytest

import solvers
from service.app import create_app
from service.examples import example_requests
from service.operations import OPERATIONS
from solvers import progress

LEE = example_requests("optimize")["lee"]


def optimize_with(monkeypatch, solve):
    monkeypatch.setitem(OPERATIONS, "optimize", replace(OPERATIONS["optimize"], solver=solve))


@pytest.fixture(autouse=True)
def data_dir(monkeypatch, tmp_path):
    monkeypatch.delenv("SHOCKWISE_DATABASE_URL", raising=False)
    monkeypatch.setenv("SHOCKWISE_DATA_DIR", str(tmp_path / "data"))
    return tmp_path / "data"


def run(conversation):
    async def with_client():
        app = create_app()
        transport = httpx.ASGITransport(app, raise_app_exceptions=False)
        async with (
            app.router.lifespan_context(app),
            httpx.AsyncClient(transport=transport, base_url="http://test") as client,
        ):
            return await conversation(client)

    return asyncio.run(with_client())


def test_a_crash_is_a_problem_that_gives_nothing_away(monkeypatch):
    def crash(request):
        raise ValueError("a private detail")

    optimize_with(monkeypatch, crash)
    reply = run(lambda client: client.post("/v1/optimize", json=LEE))
    assert reply.status_code == 500
    assert reply.headers["content-type"] == "application/problem+json"
    assert "private" not in reply.text
    assert reply.headers["X-Request-ID"]


def test_a_quick_request_touches_no_database(data_dir):
    assert run(lambda client: client.post("/v1/optimize", json=LEE)).status_code == 200
    assert not data_dir.exists()


def test_a_solve_that_drags_on_becomes_a_job(monkeypatch):
    def drag_on(request):
        while True:
            progress.report()

    optimize_with(monkeypatch, drag_on)
    reply = run(lambda client: client.post("/v1/optimize", json=LEE))
    assert (reply.status_code, reply.json()["request"]) == (202, LEE)


def test_probes_are_answered_during_a_solve(monkeypatch):
    started, probed = threading.Event(), threading.Event()
    optimize = solvers.optimize

    def held_until_probed(request):
        started.set()
        assert probed.wait(10)
        return optimize(request)

    async def conversation(client):
        solve = asyncio.create_task(client.post("/v1/optimize", json=LEE))
        await asyncio.to_thread(started.wait, 10)
        probes = [await client.get("/healthz"), await client.get("/metrics")]
        probed.set()
        return [*probes, await solve]

    optimize_with(monkeypatch, held_until_probed)
    assert [reply.status_code for reply in run(conversation)] == [200, 200, 200]
