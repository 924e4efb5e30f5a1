"""Requests of known length, and ways to follow their jobs."""

import re
import time

import psutil

from service.examples import example_requests
from service.operations import OPERATIONS

QUICK = example_requests("optimize")["lee"]
ASYNC = {"Prefer": "respond-async"}
UNSPLIT = {"SHOCKWISE_JOB_SPLIT_SECONDS": "1e18"}
"""Keeps even an endless simulation whole, on one worker."""


def simulation(cycles):
    """Evaluates Lee's optimum on exactly so many cycles."""
    options = {"seed": 7, "precision": 1e-9, "max_cycles": cycles}
    return {
        "model": QUICK["model"],
        "policy": {"N": 5},
        "method": "simulation",
        "simulation": options,
    }


BRIEF = simulation(1000)
SECONDS_LONG = simulation(8_000_000)
ENDLESS = simulation(10**12)


def simulated_sweep(count, cycles):
    """A sweep that splits into a part for each value, each of so many cycles."""
    options = {"seed": 7, "precision": 1e-9, "max_cycles": cycles}
    base = QUICK | {"method": "simulation", "simulation": options}
    values = [500 + 10 * n for n in range(count)]
    return {"base": base, "parameter": "model.costs.failure", "values": values}


def bootstrap(samples, seed=0):
    """A request to fit_shocks."""
    return example_requests("fit/shocks")["wear"] | {
        "bootstrap": {"samples": samples, "seed": seed}
    }


def simulated_forecast(cycles):
    options = {"seed": 7, "precision": 1e-9, "max_cycles": cycles}
    return example_requests("forecast")["renewals"] | {
        "method": "simulation",
        "simulation": options,
    }


def solved_here(operation, body):
    """The answer with no service, job or part in the way."""
    entry = OPERATIONS[operation]
    return entry.solve(entry.request.model_validate(body)).model_dump(mode="json", by_alias=True)


def submit(client, body, operation="evaluate"):
    """The id of the job that a request becomes."""
    reply = client.post(f"/v1/{OPERATIONS[operation].route}", json=body, headers=ASYNC)
    assert reply.status_code == 202, reply.text
    return reply.json()["id"]


def read(client, job_id):
    return client.get(f"/v1/jobs/{job_id}").raise_for_status().json()


def finished(client, job_id):
    reply = client.get(f"/v1/jobs/{job_id}", headers={"Prefer": "wait=100"})
    return reply.raise_for_status().json()


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def under_way(client, job_id):
    until(lambda: read(client, job_id)["progress"]["estimate"])
    assert read(client, job_id)["status"] == "running"


def worker_of(command, job_id, attempt=1):
    """The process that the command's log names for an attempt at the job."""
    pid = int(command.await_log(rf"Job {job_id} started in process (\d+)\.", attempt))
    (worker,) = [child for child in psutil.Process(command.pid).children() if child.pid == pid]
    return worker


def starts(command, job_id):
    """The part and the process of each start of one of the job's parts."""
    return re.findall(rf"Job {job_id}\.(\d+) started in process (\d+)", command.log.read_text())


def fractions_until_done(client, job_id):
    seen = [0]
    until(lambda: seen.append(read(client, job_id)["progress"]["fraction"] or 0) or seen[-1] == 1)
    return seen


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def problem_name(problem):
    return problem["type"].removeprefix("urn:shockwise:problem:")
