"""A seeded run of jobs while processes are killed, frozen and restarted, and the database stalls.

    make test-faults ARGS="--database postgres --jobs 200 --faults 21 --seed 1"

The seed fixes the jobs, the faults and their lengths. The moment at which each strikes is the
machine's.
"""

import argparse
import random
import re
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import psutil

from service.client import Client
from tests.server import free_port, running_command, running_server
from tests.service.jobs.asking import (
    QUICK,
    bootstrap,
    finished,
    has_ended,
    simulated_sweep,
    simulation,
    solved_here,
    until,
)
from tests.service.jobs.databases import opened, suspended

SECONDS_TO_MOVE = 10
COST = "model.costs.failure"


def request_for(number, rng):
    """Each job differs from every other, so that no answer can stand in for another."""
    if number % 10 == 0:
        sweep = simulated_sweep(rng.randint(3, 8), 50_000)
        return "sweep", sweep | {"values": [value + number for value in sweep["values"]]}
    if number % 10 == 5:
        costs = [rng.uniform(200, 5000) if n != 3 else -1 for n in range(rng.randint(10, 30))]
        return "batch", {"base": QUICK, "items": [{"set": {COST: cost}} for cost in costs]}
    if number % 20 == 2:
        return "fit_shocks", bootstrap(rng.randint(60, 120), seed=number)
    if number % 20 == 7:
        return "evaluate", simulation(rng.randint(10, 20) * 1_000_000 + number)
    return "evaluate", simulation(rng.randint(1, 600) * 1000 + number)


class Installation:
    """A `serve` and a `worker` on one database. Each fault returns once it has been mended."""

    def __init__(self, databases, takeover_seconds):
        self._databases = databases
        self._variables = databases.fresh()
        self._variables["SHOCKWISE_JOB_TAKEOVER_SECONDS"] = str(takeover_seconds)
        self._variables["SHOCKWISE_JOB_SPLIT_SECONDS"] = "0.2"
        self._port = free_port()
        self._running = {"serve": ExitStack(), "worker": ExitStack()}
        self.commands = {}

    def start(self, name):
        started = (
            running_server("--port", self._port, **self._variables)
            if name == "serve"
            else running_command("worker", **self._variables)
        )
        self.commands[name] = self._running[name].enter_context(started)

    def close(self):
        for stack in self._running.values():
            stack.close()

    def runs_ended(self):
        return sum(each.log.read_text().count(" ran for ") for each in self.commands.values())

    def jobs_with(self, attribute):
        query = f"SELECT 1 FROM workflow_status WHERE CAST(attributes AS TEXT) LIKE '%{attribute}%'"
        return len(self._databases.execute(self._variables, query))

    def kill_worker(self, name, _seconds):
        self._worker(name).kill()

    def freeze_worker(self, name, seconds):
        with suspended(self._worker(name)):
            time.sleep(seconds)

    def freeze_machine(self, name, seconds):
        with suspended(self._worker(name), psutil.Process(self.commands[name].pid)):
            time.sleep(seconds)

    def stall_database(self, _name, seconds):
        with self._databases.stalled(self._variables):
            time.sleep(seconds)

    def stop_database(self, _name, seconds):
        with self._databases.down(self._variables):
            time.sleep(seconds)

    def restart(self, name, _seconds):
        self._running[name].close()
        self.start(name)
        # The API has not finished loading until it has answered for its database.
        with self.commands["serve"].client() as client:
            client.get("/readyz")

    def kill_and_restart(self, name, seconds):
        self.commands[name].process.kill()
        self.restart(name, seconds)

    def _worker(self, name):
        """The command's worker process, once one is ready."""

        def ready():
            pids = re.findall(r"is ready, as process (\d+)", self.commands[name].log.read_text())
            with suppress(psutil.NoSuchProcess):
                found[:] = [psutil.Process(int(pid)) for pid in pids[-1:]]
                return found and not has_ended(found[0])

        found = []
        until(ready, seconds=120)
        return found[0]


FAULTS = (
    Installation.kill_worker,
    Installation.freeze_worker,
    Installation.freeze_machine,
    Installation.stall_database,
    Installation.stop_database,
    Installation.restart,
    Installation.kill_and_restart,
)


def run(databases, *, jobs, faults, seed, takeover_seconds):
    """Check every job, and give each fault with the seconds from its end until work moved."""
    rng = random.Random(seed)
    requests = [request_for(number, rng) for number in range(jobs)]
    plan = [FAULTS[n % len(FAULTS)] for n in range(faults)]
    rng.shuffle(plan)
    ids, endings, delays = {}, {}, []
    with ExitStack() as stack:
        installation = Installation(databases, takeover_seconds)
        stack.callback(installation.close)
        installation.start("worker")
        installation.start("serve")
        server = installation.commands["serve"]
        http = stack.enter_context(server.client())
        client = Client(server.url, retries=8, http=http)
        pool = stack.enter_context(ThreadPoolExecutor(1))

        def submit(numbers):
            for number in numbers:
                ids[number] = client.submit(*requests[number], idempotency_key=str(number)).id

        def note_endings():
            for job in client.list_jobs(limit=500).jobs:
                if job.id in endings or job.is_finished():
                    assert endings.setdefault(job.id, job) == job, f"{job.id} ended twice"

        for turn, fault in enumerate(plan):
            # Jobs are sent before the fault, during it, and after it.
            *before, during, after = range(turn * jobs // faults, (turn + 1) * jobs // faults)
            name, seconds = (
                rng.choice(["serve", "worker"]),
                rng.uniform(0.2, 1.5) * takeover_seconds,
            )
            for command in installation.commands.values():
                command.await_workers()
            submit(before)
            time.sleep(rng.uniform(0, 0.3))
            sending = pool.submit(submit, [during])
            fault(installation, name, seconds)
            mended, ended = time.monotonic(), installation.runs_ended()
            submit([after])
            until(lambda ended=ended: installation.runs_ended() > ended, seconds=120)
            delays.append((fault.__name__, time.monotonic() - mended))
            sending.result()
            note_endings()

        for number, (operation, body) in enumerate(requests):
            job = finished(http, ids[number])
            assert (job["status"], job["error"]) == ("succeeded", None), job
            assert job["result"] == solved_here(operation, body), f"job {number} is wrong"
        note_endings()
        assert sorted(endings) == sorted(ids.values())
        split, in_rounds = installation.jobs_with("parts"), installation.jobs_with("part_own")
        assert split > in_rounds > 0
        print(f"{split} jobs were split, {in_rounds} of them as they ran.")
    return delays


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--database", choices=["sqlite", "postgres"], default="sqlite")
    parser.add_argument("--jobs", type=int, default=200, help="from twice the faults to 500")
    parser.add_argument("--faults", type=int, default=21)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--takeover-seconds", type=float, default=15)
    options = vars(parser.parse_args())
    with opened(options.pop("database")) as databases:
        delays = run(databases, **options)
    for name, seconds in delays:
        print(f"{name:18} work moved {seconds:4.1f} s after the recovery")
    print(f"All {options['jobs']} jobs ended once, with the undisturbed answer.")
    sys.exit(max(seconds for _, seconds in delays) > SECONDS_TO_MOVE)


if __name__ == "__main__":
    main()
