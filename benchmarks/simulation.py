"""The simulator, in process: against its own random numbers, as its sample grows, and where a
failure is rare and dear."""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.timing import processor_seconds
from solvers import EvaluateRequest, OptimizeRequest, evaluate, optimize
from solvers.core.method import SimulationOptions
from solvers.core.policy import Ending
from solvers.laws.distributions import BaseDistribution, Exponential
from solvers.laws.shocks import PoissonShocks, RenewalShocks
from solvers.mechanisms.shock_damage.simulator.histories import Histories
from solvers.mechanisms.shock_damage.simulator.states import WearStates
from solvers.models.cumulative_damage.model import CumulativeDamage
from tests.pages import markdown_table
from tests.published import lee, nanda
from tests.server import ROOT, Server

_CYCLES = 2_000_000
_BLOCK = 65_536
_REPEATS = 3
_DEAR = {"preventive": 1, "failure": 1e6}
_STRONG = lee.MODEL | {"strength": nanda.constant(30)}
_WEIBULL = nanda.law("weibull", shape=3, scale=40)
_DEAR_FAILURES = {
    "Lee": (lee.MODEL, "N"),
    "Lee, strength 30, by age": (_STRONG, "T"),
    "Lee, strength 30, by count": (_STRONG, "N"),
    "Lee, strength 30, by damage": (_STRONG, "Z"),
    "Nanda's b": (nanda.TABLES["Table 2"][1].model, "TNZ"),
    "Weibull life": (nanda.law("age_replacement", lifetime=_WEIBULL), "T"),
}
_PEAK_MEMORY = """
import sys
from benchmarks.memory import peak_megabytes
from solvers import OptimizeRequest, optimize
optimize(OptimizeRequest.model_validate_json(sys.argv[1]))
print(peak_megabytes())
"""


def speed(_: Server) -> str:
    """Evaluating against drawing, and optimising against evaluating."""
    rows = []
    for name, model in {
        "Lee": lee.MODEL,
        **{r.laws: r.model for r in nanda.TABLES["Table 2"]},
    }.items():
        search = OptimizeRequest.model_validate({"model": model, "method": "simulation"})
        one = EvaluateRequest(
            model=search.model, policy=optimize(search).policy, method="simulation"
        )
        options = SimulationOptions(precision=1e-9, max_cycles=_CYCLES)
        many = one.model_copy(update={"simulation": options})
        drawing, simulating, evaluating, optimising = _least_seconds(
            _drawing(many),
            partial(evaluate, many),
            partial(evaluate, one),
            partial(optimize, search),
        )
        rows.append(
            [
                name,
                f"{simulating:.2f} s",
                f"{simulating / drawing:.1f}×",
                f"{optimising:.2f} s",
                f"{optimising / evaluating:.1f}×",
            ]
        )
    heads = ["Model", f"{_CYCLES:,} cycles", "Ratio to drawing", "Optimise", "Ratio to evaluating"]
    return markdown_table(heads, rows)


def rare_failures(_: Server) -> str:
    """Searches at the default settings, where a failure costs a million replacements."""
    rows = []
    for name, (model, limits) in _DEAR_FAILURES.items():
        question = {"model": model | {"costs": _DEAR}, "optimize": list(limits)}
        least = optimize(OptimizeRequest.model_validate(question)).cost_rate
        search = OptimizeRequest.model_validate(question | {"method": "simulation"})
        start = time.process_time()
        answer = optimize(search)
        seconds = time.process_time() - start
        exact = evaluate(EvaluateRequest(model=search.model, policy=answer.policy))
        rows.append(
            [
                name,
                ", ".join(limits),
                f"{exact.cycle.probabilities.failure:.0e}",
                f"{max(exact.cost_rate / least - 1, 0):.2%}",
                f"{answer.cost_rate / exact.cost_rate - 1:+.2%}",
                f"±{answer.cost_rate_error / exact.cost_rate:.2%}",
                f"{seconds:.1f} s",
            ]
        )
    heads = ["Model", "Limits", "Risk", "Above the optimum", "Error", "Stated error", "Time"]
    return markdown_table(heads, rows)


def memory(_: Server) -> str:
    """The peak of a fresh process that optimises T, N and Z."""
    rows = []
    for cycles in (10**6, 10**7):
        options = {"precision": 1e-9, "max_cycles": cycles}
        request = json.dumps({"model": lee.MODEL, "method": "simulation", "simulation": options})
        peak = subprocess.check_output([sys.executable, "-c", _PEAK_MEMORY, request], cwd=ROOT)
        rows.append([f"{cycles:,}", f"{float(peak):.0f} MB"])
    return markdown_table(["Cycles", "Peak memory"], rows)


def _drawing(request: EvaluateRequest) -> Callable[[], None]:
    """Draws an interval and a damage for each shock that the request's cycles hold."""
    model = request.model
    assert isinstance(model, CumulativeDamage)
    assert isinstance(model.shocks, PoissonShocks | RenewalShocks)
    assert isinstance(model.damage, BaseDistribution)
    shocks = model.shocks
    interval = (
        shocks.interval if isinstance(shocks, RenewalShocks) else Exponential(rate=shocks.rate)
    )
    laws = (interval, model.damage)
    rng = np.random.Generator(np.random.SFC64(0))
    states = WearStates.new(model.wear(), rng, _BLOCK)
    histories = Histories(model.wear(), states, request.policy, np.inf, rng)
    for _ in histories:
        pass
    ends = histories.ends
    # The shock that is fatal, or is the first after the end, is needed too. Spare draws are not.
    size_each = float(np.mean(ends.withstood + np.isin(ends.ending, (Ending.T, Ending.failure))))

    def draw() -> None:
        for _ in range(round(size_each * _CYCLES / _BLOCK)):
            for law in laws:
                law.sample(rng, _BLOCK)

    return draw


def _least_seconds(*calls: Callable[[], object]) -> list[float]:
    """The least processor time of each call, taking turns."""
    seconds = np.empty((_REPEATS, len(calls)))
    for repeat, index in np.ndindex(seconds.shape):
        seconds[repeat, index] = processor_seconds(calls[index])
    return [float(least) for least in seconds.min(axis=0)]
