import io
import json
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor

import anyio
import pytest

from service.examples import example_requests
from service.http.errors import ProblemError
from service.http.limits import BoundedThreadPool, LimitBodies
from tests.server import running_server

LEE = example_requests("optimize")["lee"]
JSON = {"Content-Type": "application/json"}
MIB = 2**20
ONE = {"kind": "exponential", "mean": 1}


@pytest.fixture(scope="module")
def small():
    limits = {"SHOCKWISE_BODY_LIMIT_MIB": "1", "SHOCKWISE_WAITING_LIMIT": "0"}
    with running_server("--job-workers", "0", **limits) as server, server.client() as client:
        yield client


def refusal(reply, status):
    assert reply.status_code == status
    assert reply.headers["content-type"] == "application/problem+json"
    return reply.json()["detail"]


def with_damage(damage):
    return LEE | {"model": LEE["model"] | {"damage": damage}}


def mixed(law, copies=1):
    return {"kind": "mixture", "components": [{"weight": 1 / copies, "distribution": law}] * copies}


def nested(levels):
    return mixed(nested(levels - 1)) if levels else ONE


@pytest.mark.parametrize("route", ["optimize", "batch", "fit/lifetime", "plots/cost"])
@pytest.mark.parametrize("is_streamed", [False, True])
def test_a_large_body_is_refused(small, route, is_streamed):
    body = b" " * (MIB + 1)
    reply = small.post(f"/v1/{route}", content=iter([body]) if is_streamed else body, headers=JSON)
    assert "1 MiB" in refusal(reply, 413)


def test_a_large_form_is_refused(small):
    assert "1 MiB" in refusal(small.post("/v1/batch", files={"file": b"1\n" * MIB}), 413)


def test_bodies_at_the_limit_are_read_one_after_another(small):
    body = json.dumps(LEE).ljust(MIB)
    for _ in range(6):
        assert small.post("/v1/optimize", content=body, headers=JSON).json()["policy"]["N"] == 5


def test_overload_is_refused_and_then_passes(small):
    def draw(_):
        return small.post("/v1/plots/cost", json={"request": LEE})

    with ThreadPoolExecutor(12) as pool:
        replies = list(pool.map(draw, range(12)))
    assert {reply.status_code for reply in replies} == {200, 503}
    refused = next(reply for reply in replies if reply.status_code == 503)
    assert "SHOCKWISE_WAITING_LIMIT" in refusal(refused, 503)
    assert refused.headers["retry-after"] == "1"
    assert draw(0).status_code == 200


def test_an_ordinary_pool_of_clients_is_not_refused(client):
    with ThreadPoolExecutor(64) as pool:
        replies = pool.map(lambda _: client.post("/v1/optimize", json=LEE), range(128))
    assert {reply.status_code for reply in replies} == {200}


def test_a_pool_holds_its_threads_and_its_queue_and_no_more():
    async def crowd():
        pool, release = BoundedThreadPool("solved", threads=2, most_waiting=3), threading.Event()
        async with anyio.create_task_group() as group:
            for _ in range(5):
                group.start_soon(pool.run, release.wait, 30)
            await anyio.wait_all_tasks_blocked()
            with pytest.raises(ProblemError, match="limit of 3"):
                await pool.run(int)
            release.set()
        assert await pool.run(int, "7") == 7

    anyio.run(crowd)


async def hold_body(_scope, receive, send):
    await receive()
    await send({})


def upload(middleware, size, then):
    async def receive():
        return {"body": bytes(size)}

    return middleware({"type": "http", "headers": []}, receive, lambda _: then())


def test_large_bodies_share_a_bounded_memory():
    async def crowd():
        middleware, release = LimitBodies(hold_body, mebibytes=1), anyio.Event()
        async with anyio.create_task_group() as group:
            for _ in range(4):
                group.start_soon(upload, middleware, MIB, release.wait)
            await anyio.wait_all_tasks_blocked()
            with pytest.raises(ProblemError, match="4 MiB"):
                await upload(middleware, MIB, anyio.lowlevel.checkpoint)
            await upload(middleware, 1000, anyio.lowlevel.checkpoint)
            release.set()
        await upload(middleware, MIB, anyio.lowlevel.checkpoint)

    anyio.run(crowd)


def test_a_stalled_body_is_given_up():
    middleware = LimitBodies(hold_body, mebibytes=1, stall_seconds=0.01)
    with pytest.raises(ProblemError, match=r"0\.01 seconds"):
        anyio.run(middleware, {"type": "http", "headers": []}, anyio.sleep_forever, None)


@pytest.mark.parametrize(("levels", "status"), [(64, 422), (65, 400), (900, 400)])
def test_nesting_is_limited(client, levels, status):
    body = '{"base": ' + '{"a": ' * (levels - 1) + "1" + "}" * (levels - 1) + ', "items": [{}]}'
    detail = refusal(client.post("/v1/batch", content=body, headers=JSON), status)
    assert ("64 levels" in detail) == (status == 400)


def test_the_number_of_values_is_limited(client):
    reply = client.post("/v1/optimize", content=b"[" + b"[]," * 2_500_000 + b"0]", headers=JSON)
    assert "5,000,000 values" in refusal(reply, 413)


@pytest.mark.parametrize(
    ("damage", "limit"),
    [
        (nested(11), "10 deep"),
        (mixed(mixed(ONE, 40), 40), "1,000 components"),
        ({"kind": "empirical", "values": [1] * 100_001}, "100,000 items"),
        ({"kind": "sequence", "items": [ONE] * 10_001}, "10,000 items"),
        ({"kind": "exponential", "mean": 1e308}, "1e-50 to 1e+50"),
        ({"kind": "exponential", "mean": 5e-324}, "1e-50 to 1e+50"),
        ({"kind": "lognormal", "mu": -1e308, "sigma": 1}, "1e-50 to 1e+50"),
    ],
)
def test_a_law_past_a_limit_is_told_the_limit(client, damage, limit):
    assert limit in refusal(client.post("/v1/optimize", json=with_damage(damage)), 422)


def test_mixtures_at_the_limit_are_solved(client):
    assert client.post("/v1/optimize", json=with_damage(nested(10))).json()["policy"]["N"] == 5


def test_a_number_out_of_range_spoils_only_its_own_asset(client):
    items = [{"set": {"model.costs.failure": cost}} for cost in (1e308, 900)]
    base = example_requests("optimize")["age-replacement"]
    bad, good = client.post("/v1/batch", json={"base": base, "items": items}).json()["items"]
    assert "out of range" in bad["error"]["detail"]
    assert good["error"] is None


def test_shocks_that_are_all_but_regular_do_not_exhaust_memory(small):
    shocks = {"kind": "renewal", "interval": {"kind": "loglogistic", "scale": 5e16, "shape": 1e7}}
    model = {"kind": "shock_cost", "shocks": shocks, "costs": {"preventive": 1e27}}
    assert small.post("/v1/optimize", json={"model": model}).status_code in (200, 202)


def test_a_long_answer_is_whole_and_in_order(client):
    base = example_requests("optimize")["age-replacement"]
    request = {"base": base, "items": [{"id": index} for index in range(1001)]}
    answer = client.post("/v1/batch", json=request, headers={"Prefer": "wait=60"}).json()
    assert [item["id"] for item in answer["items"]] == list(range(1001))


def swollen_workbook():
    file = io.BytesIO()
    with (
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/sharedStrings.xml", "w") as member,
    ):
        for _ in range(257):
            member.write(bytes(MIB))
    return file.getvalue()


@pytest.mark.parametrize(
    ("make", "limit"),
    [
        (lambda: b"time\n" + b"1\n" * MIB, "1,048,576 rows"),
        (lambda: b"time,failed\n" + (b"1" + b"," * 999 + b"\n") * 20_001, "20,000,000 cells"),
        (lambda: b"time,failed\n" + b"1," * 1001, "limit is 1,000"),
        (swollen_workbook, "256 MiB"),
    ],
)
def test_a_file_past_a_limit_is_told_the_limit(client, make, limit):
    assert limit in refusal(client.post("/v1/fit/lifetime", content=make()), 422)


@pytest.mark.slow
def test_a_batch_too_large_for_a_job_is_answered_at_once_or_told_the_limit(client):
    table = "model.costs.failure\n" + "5\n" * 200_001
    base = example_requests("optimize")["age-replacement"]
    headers = {"Prefer": "respond-async", "Accept": "text/csv"}

    def send(base):
        query = {"base": json.dumps(base)}
        return client.post("/v1/batch", content=table, params=query, headers=headers, timeout=120)

    reply = send(base)
    assert (reply.status_code, reply.text.count(",optimal,")) == (200, 200_001)
    refusal = send(base | {"method": "simulation"})
    assert refusal.status_code == 422
    assert "200,000 items" in refusal.json()["detail"]
