"""How near its bound a plan comes, how its time grows, and how it compares with plain HiGHS."""

import json
import math
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np
import psutil
from scipy import optimize, sparse

import shockwise
from benchmarks.memory import peak_megabytes
from solvers import PlanRequest
from solvers.engines.schedule.problem import NO_SITE, ScheduleProblem
from solvers.questions.plan import PricedFleet
from solvers.validation import validate
from tests.pages import markdown_table
from tests.server import ROOT, Server, running_server

# Shape, scale in years, and the usual preventive cost.
_TYPES = {"transformer": (4.5, 45, 250e3), "breaker": (3, 35, 60e3), "recloser": (2.2, 25, 18e3)}
# A year's budget, as a share of the cost of replacing everything.
_BUDGET_SHARE = 0.05
_SIZES = ((3000, 5, 0), (3000, 5, 300), (10_000, 10, 0), (10_000, 10, 1000), (100_000, 10, 0))
_GAP, _PATIENCE = 1e-3, 600


def register(assets: int, periods: int, sites: int = 0) -> dict[str, Any]:
    """A synthetic request, in which every asset has an age and costs of its own."""
    rng, names = np.random.default_rng(assets), list(_TYPES)
    entries: list[dict[str, Any]] = []
    for number, kind in enumerate(rng.integers(len(names), size=assets).tolist()):
        _, scale, usual = _TYPES[names[kind]]
        price = round(usual * rng.uniform(0.7, 1.4))
        costs = {"costs.preventive": price, "costs.failure": round(price * rng.uniform(2.5, 8))}
        entry = {"id": number, "model": names[kind], "age": round(rng.uniform(0, scale), 2)}
        entries.append(entry | {"set": costs} | ({"site": number % sites} if sites else {}))
    models = {
        name: {
            "kind": "age_replacement",
            "lifetime": {"kind": "weibull", "shape": shape, "scale": scale},
            "costs": {"preventive": usual, "failure": 4 * usual},
            "discount_rate": 0.04,
        }
        for name, (shape, scale, usual) in _TYPES.items()
    }
    budget = round(_BUDGET_SHARE * sum(each["set"]["costs.preventive"] for each in entries))
    limits = {"budget": budget, "setup_cost": 5000 * bool(sites), "time_limit": _PATIENCE}
    return {"models": models, "assets": entries, "period": 1, "periods": periods, **limits}


def growth(_: Server) -> str:
    """Each in a new process, from the request's fields to the answer as JSON."""
    rows = []
    for size in _SIZES:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            seconds, gap, megabytes = pool.submit(_measure, *size).result()
        counts = (f"{each:,}" for each in size)
        rows.append([*counts, f"{gap:.3%}", f"{seconds:.1f} s", f"{megabytes:,.0f} MB"])
    return markdown_table(["Assets", "Periods", "Sites", "Gap", "Time", "Peak memory"], rows)


def as_a_job(_: Server) -> str:
    """Over 10 periods, from sending the request to holding the answer."""
    rows, times = [], []
    with running_server("--job-workers", "1") as server, server.client() as client:
        server.await_workers(1)
        for assets in (10_000, 100_000):
            body, fractions, start = register(assets, 10), set(), time.perf_counter()
            job = client.post("/v1/plan", json=body, headers={"Prefer": "respond-async"}).json()
            while job["status"] in ("queued", "running"):
                time.sleep(0.2)
                job = client.get(f"/v1/jobs/{job['id']}").json()
                fractions.add((job.get("progress") or {}).get("fraction"))
            times.append(time.perf_counter() - start)
            timing = f"{times[-1]:.1f} s", f"{times[-1] / times[0]:.1f}×"
            workers = psutil.Process(server.pid).children()
            peaks = peak_megabytes(server.pid), max(peak_megabytes(each.pid) for each in workers)
            memory = (f"{each:,.0f} MB" for each in peaks)
            rows.append(
                [f"{assets:,}", f"{job['result']['gap']:.3%}", *timing, *memory, len(fractions)]
            )
    header = ["Assets", "Gap", "Time", "Ratio", "Server's peak", "Worker's peak", "Steps seen"]
    return markdown_table(header, rows)


def against_plain_milp(_: Server) -> str:
    """To the same gap. The plain model is handed its costs, where the plan must also find them."""
    shockwise.plan(register(30, 2))
    assets = 10_000
    request = validate(PlanRequest, register(assets, 10) | {"gap": _GAP})
    start = time.process_time()
    gap = shockwise.plan(request).gap
    ours, problem = time.process_time() - start, PricedFleet(request).problem
    start = time.process_time()
    cost, bound = plain_milp(problem, _GAP, _PATIENCE)
    theirs = time.process_time() - start
    rows = [
        ["`plan`, whole", f"{gap:.3%}", f"{ours:.1f} s", "1.0×"],
        [
            "`scipy.optimize.milp`",
            f"{1 - bound / cost:.3%}",
            f"{theirs:.1f} s",
            f"{theirs / ours:.1f}×",
        ],
    ]
    return markdown_table(
        [f"{assets:,} assets, 10 periods", "Gap", "Processor time", "Ratio"], rows
    )


def saving(_: Server) -> str:
    """On the synthetic example."""
    plan = shockwise.plan(json.loads((ROOT / "examples/plan/waterworks.json").read_text()))
    assert plan.oldest_first is not None
    rows = [
        [name, *(f"{each:,.0f}" for each in (excess, totals.spend)), f"{totals.failures:.1f}"]
        for name, excess, totals in (
            ("The plan", plan.excess_cost, plan.total),
            ("Oldest first", plan.oldest_first.excess_cost, plan.oldest_first),
            ("Doing nothing", plan.do_nothing.excess_cost, plan.do_nothing),
        )
    ]
    return markdown_table(["", "Excess cost", "Spend", "Failures"], rows)


def plain_milp(problem: ScheduleProblem, gap: float, seconds: float) -> tuple[float, float]:
    """The cost and the bound, with a variable for every asset and period and every visit."""
    assets, periods, sites = problem.size, problem.periods, problem.site_count
    is_shared, in_plan = problem.sites != NO_SITE, sparse.eye_array(periods, periods + 1)
    costs = problem.costs - problem.setup * np.outer(is_shared, np.append(problem.discounts, 0))
    prices, each_period = problem.prices - problem.setup * is_shared, sparse.eye_array(periods)
    member = 1.0 * (problem.sites[is_shared, None] == np.arange(sites))
    rows: list[list[Any]] = [
        [sparse.kron(sparse.eye_array(assets), np.ones((1, periods + 1))), None],
        [
            sparse.kron(prices[None], in_plan),
            sparse.kron(np.full((1, sites), problem.setup), each_period),
        ],
        [sparse.kron(np.ones((1, assets)), in_plan), None],
        [
            sparse.kron(sparse.eye_array(assets, format="csr")[is_shared], in_plan),
            -sparse.kron(member, each_period),
        ],
    ]
    highs = np.concatenate([np.ones(assets), *problem.limits, np.zeros(len(member) * periods)])
    lows = np.where(np.arange(highs.size) < assets, 1, -math.inf)
    objective = np.append(costs, np.tile(problem.setup * problem.discounts, sites))
    found = optimize.milp(
        np.where(np.isfinite(objective), objective, 0),
        integrality=np.ones(objective.size, np.int64),
        bounds=optimize.Bounds(0, 1.0 * np.isfinite(objective)),
        constraints=optimize.LinearConstraint(sparse.block_array(rows, format="csr"), lows, highs),
        options={"mip_rel_gap": gap, "time_limit": seconds},
    )
    if found.fun is None or found.mip_dual_bound is None:
        return math.nan, math.nan
    return found.fun, found.mip_dual_bound


def _measure(assets: int, periods: int, sites: int) -> tuple[float, float, float]:
    shockwise.plan(register(30, 2))
    request, start = register(assets, periods, sites), time.process_time()
    plan = shockwise.plan(request)
    plan.model_dump_json()
    return time.process_time() - start, plan.gap, peak_megabytes()
