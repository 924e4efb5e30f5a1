"""The replies that the specification shows. `make replies` records them again."""

import json
import math
import re

from service.examples import example_files, example_requests
from service.openapi.examples import REPLIES
from service.operations import OPERATIONS
from tests.server import running_server

WAIT, AS_JOB = {"Prefer": "wait=200"}, {"Prefer": "respond-async"}
_ID_OR_TIME = re.compile(r"[0-9a-f]{32}|\d{4}-\d\d-\d\dT[\d:.]+Z")
_NUMBER = re.compile(r"\d[\d.,]*(e[-+]?\d+)?")


def record(client):
    """Each reply's body, by its operation's id, its status and a name."""
    # With no worker, a job stays as it was accepted.
    with running_server("--job-workers", "0") as idle, idle.client() as idle_client:
        replies = [*_answers(client), *_finished_job(client), *_waiting_jobs(idle_client)]
    return {f"{id} {reply.status_code} {name}": reply.json() for id, name, reply in replies}


def _answers(client):
    for id, operation in OPERATIONS.items():
        path = f"/v1/{operation.route}"
        for name, request in example_requests(operation.route).items():
            yield id, name, client.post(path, json=request, headers=WAIT).raise_for_status()
        yield id, "empty-request", client.post(path, json={})
    table = {"file": example_files()["fit/lifetime/pumps.csv"].read_bytes()}
    options = {"for": "fit/lifetime", "observed_until": "2024-12-31"}
    preview = client.post("/v1/tables/preview", files=table, params=options)
    yield "preview", "pumps", preview.raise_for_status()


def _finished_job(client):
    job = client.post("/v1/optimize", json=example_requests("optimize")["lee"], headers=AS_JOB)
    path = job.headers["Location"]
    yield "get_job", "succeeded", client.get(path, headers=WAIT)
    yield "get_job", "unknown-id", client.get(f"/v1/jobs/{'0' * 32}")
    yield "cancel_job", "too-late", client.post(f"{path}/cancel")


def _waiting_jobs(client):
    for id, operation in OPERATIONS.items():
        name, request = next(iter(example_requests(operation.route).items()))
        job = client.post(f"/v1/{operation.route}", json=request, headers=AS_JOB)
        yield id, name, job.raise_for_status()
    yield "get_job", "queued", client.get(job.headers["Location"])
    yield "cancel_job", "cancelled", client.post(f"{job.headers['Location']}/cancel")
    yield "list_jobs", "one-job", client.get("/v1/jobs", params={"operation": "optimize"})


def differences(shown, given, place=""):
    """Where a recorded reply differs from a fresh one by more than another machine's would."""
    match shown, given:
        case dict(), dict() if shown.keys() == given.keys():
            if shown.get("method") == "simulation" and "cost_rate" in shown:
                shown, given = _gist(shown), _gist(given)
            for key in shown:
                yield from differences(shown[key], given[key], f"{place}/{key}")
        case dict(), dict():
            yield f"{place}: only one has {sorted(shown.keys() ^ given.keys())}"
        case list(), list() if len(shown) == len(given):
            for index, pair in enumerate(zip(shown, given, strict=True)):
                yield from differences(*pair, f"{place}/{index}")
        case float(), float() if _are_close(shown, given, place):
            pass
        case str(), str() if _without_particulars(shown) == _without_particulars(given):
            pass
        case _ if shown != given:
            yield f"{place}: {shown!r:.80} is now {given!r:.80}"


def _gist(simulated):
    """A last digit can send a search of samples to another policy of much the same cost."""
    kept = {key: simulated[key] for key in ("method", "outcome", "cost_rate")}
    return _fields_alone(simulated) | kept


def _fields_alone(value):
    return {key: _fields_alone(value[key]) for key in value} if isinstance(value, dict) else None


def _are_close(shown, given, place):
    """Optima are flat, so a policy moves more than its cost. An error is good to a factor of 10."""
    if re.search(r"(error|/gap)\b", place):
        return math.isclose(shown, given, rel_tol=0.9, abs_tol=1e-6)
    return math.isclose(shown, given, rel_tol=0.01, abs_tol=1e-8)


def _without_particulars(text):
    return _NUMBER.sub("#", text) if " " in text else _ID_OR_TIME.sub("#", text)


if __name__ == "__main__":
    with running_server() as server, server.client() as client:
        lines = [f"{json.dumps(key)}: {json.dumps(body)}" for key, body in record(client).items()]
    REPLIES.write_text("{\n" + ",\n".join(lines) + "\n}\n")
