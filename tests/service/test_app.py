"""What needs a solver that hangs or crashes, and so runs in this process."""

import asyncio
import threading

import httpx

import solvers
from service.app import create_app
from service.examples import example_requests

LEE = example_requests("optimize")["lee"]


def run(conversation):
    async def with_client():
        transport = httpx.ASGITransport(create_app(), raise_app_exceptions=False)
        async with httpx.AsyncClient(transport=transport, base_url="http://test") as client:
            return await conversation(client)

    return asyncio.run(with_client())


def test_a_crash_is_a_problem_that_gives_nothing_away(monkeypatch):
    def crash(request):
        raise ValueError("a private detail")

    monkeypatch.setattr(solvers, "optimize", crash)
    reply = run(lambda client: client.post("/v1/optimize", json=LEE))
    assert reply.status_code == 500
    assert reply.headers["content-type"] == "application/problem+json"
    assert "private" not in reply.text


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
        probes = [await client.get("/healthz"), await client.get("/readyz")]
        probed.set()
        return [*probes, await solve]

    monkeypatch.setattr(solvers, "optimize", held_until_probed)
    assert [reply.status_code for reply in run(conversation)] == [200, 200, 200]
