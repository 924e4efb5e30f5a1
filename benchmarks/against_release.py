"""Questions that callers wait for, answered by the first release and by this checkout."""

import json
import statistics
from pathlib import Path

import numpy as np

from benchmarks.release import SideBySide, Timed, side_by_side
from tests.pages import markdown_table
from tests.published import lee, nanda
from tests.published.runner import Json
from tests.server import Server

_HARD_REQUESTS = Path(__file__).with_name("hard_requests.json")
_HEADS = ["Release", "Now", "Ratio"]
_FLEET_SIZE = 5000


def usual_questions(_: Server) -> str:
    """The joint optima of Table 2, their comparisons, a large forecast and a simulation."""
    rows = []
    with side_by_side() as versions:
        for question, rounds in (("optimize", 15), ("compare", 3)):
            for row in nanda.TABLES["Table 2"]:
                request = row.optimization if question == "optimize" else {"model": row.model}
                times = versions.time(question, request, rounds)
                rows.append([f"`{question}`, model {row.laws}", *_cells(*times)])
        times = versions.time("forecast", _fleet_with_hidden_damage(), 1)
        rows.append([f"`forecast`, {_FLEET_SIZE:,} units with hidden damage", *_cells(*times)])
        rows.append(["Lee's Z by simulation, to one precision", *_simulating(versions)])
    return markdown_table(["Question", *_HEADS], rows)


def hard_requests(_: Server) -> str:
    """The random models that took the release longest."""
    rows, ratios = [], []
    with side_by_side() as versions:
        versions.time("compare", {"model": lee.MODEL}, 1)
        for each in json.loads(_HARD_REQUESTS.read_text()):
            released, current = versions.time(each["question"], each["request"], 1)
            ratios.append(released.seconds / current.seconds)
            rows.append([f"`{each['question']}`", each["name"], *_cells(released, current)])
    rows.append(["", "Median", "", "", f"{statistics.median(ratios):.1f}×"])
    return markdown_table(["Question", "Model", *_HEADS], rows)


def _simulating(versions: SideBySide) -> list[str]:
    """Each time is scaled to the precision asked for, since error falls as its square root."""
    options = {"seed": 1, "precision": 5e-4}
    request = {"model": lee.MODEL, "optimize": ["Z"]}
    policy = {"Z": versions.current.ask("optimize", request).answer["policy"]["Z"]}
    request = {"model": lee.MODEL, "policy": policy, "method": "simulation", "simulation": options}

    def scaled(run: Timed) -> Timed:
        precision = run.answer["cost_rate_error"] / run.answer["cost_rate"]
        return Timed(run.seconds * max(precision / options["precision"], 1) ** 2, run.answer)

    return _cells(*map(scaled, versions.time("evaluate", request, 3)))


def _fleet_with_hidden_damage() -> Json:
    row = nanda.TABLES["Table 2"][1]
    policy = row.printed_policy
    ages = np.random.default_rng(0).uniform(0, policy["T"], _FLEET_SIZE)
    units = [{"age": age} for age in ages.tolist()]
    period = policy["T"] / 4
    return {"model": row.model, "policy": policy, "units": units, "period": period, "periods": 8}


def _cells(released: Timed, current: Timed) -> list[str]:
    times = [f"{each.seconds * 1e3:,.0f} ms" for each in (released, current)]
    return [*times, f"{released.seconds / current.seconds:.1f}×"]
