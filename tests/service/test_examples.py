"""The main job, over HTTP. CI also runs this file against installed copies."""

import functools
import json
import operator

import pytest

from tests.server import ROOT

FILES = sorted((ROOT / "examples").glob("*/*.json"))
# A right value, its tolerance, and the keys that lead to it unless it is the cost rate.
# The tests of the solvers say where each comes from.
RIGHT = {
    "batch/pumps": (0.00346204274, 1e-6, "items", 0, "result", "cost_rate"),
    "sweep/failure-cost": (50.6692974, 1e-6, "items", 2, "result", "cost_rate"),
    "optimize/age-replacement": (0.00346204274, 1e-6),
    "compare/lee": (17.3883444, 1e-4, "break_even_monitoring_cost"),
    "optimize/boundary": (0.048673, 2e-3),
    "decide/damage-seen": (0.246988699, 1e-7, "failure_probability"),
    "decide/ranking": (6321.08332, 1e-3, "units", 0, "waiting", "cost"),
    # By SciPy's quad and milp alone.
    "plan/waterworks": (36376.667, 1e-3, "excess_cost"),
    "forecast/aged-unit": (30.822311, 1e-6, "total", "present_cost"),
    "forecast/renewals": (225.001135, 1e-6, "total", "failures"),
    "optimize/lee": (50.6692974, 1e-6),
    "optimize/minimal-repair": (-3.09437041, 1e-6),
    "optimize/cost-ratio": (4800, 1e-12),
    "optimize/shock-cost": (18.4635534, 1e-6),
    "optimize/next-shock": (3.27925579, 1e-6),
    "optimize/mailbox": (0.00381595, 3e-3),
    "optimize/battery": (0.0146219, 1e-3),
    "optimize/random-strength": (61.0056536, 1e-6),
    "optimize/annealing": (0.0705901, 5e-3),
    "optimize/inspected-damage": (43.4724099, 1e-6),
    "optimize/degradation": (6.42732826, 1e-6),
    "optimize/failure-finding": (1.45786622, 1e-6),
    "optimize/delay-time": (3.12252122, 1e-6),
    "compare/monitoring": (43.4724099 - (50.6692974 - 17.3883444), 1e-4, "break_even_sensor_cost"),
    "decide/last-reading": (0.185525756, 1e-7, "failure_probability"),
    "optimize/block-replacement": (0.00364352368, 1e-6),
    "optimize/imperfect-repair": (0.0355851669, 1e-6),
    "compare/age-or-block": (0.00364352368, 1e-6, "policies", 1, "cost_rate"),
    "evaluate/battery": (0.0146254, 1e-3),
}


def name_of(file):
    return f"{file.parent.name}/{file.stem}"


@pytest.mark.parametrize("file", FILES, ids=name_of)
def test_an_example_gets_its_right_answer(client, file):
    headers = {"Content-Type": "application/json", "Prefer": "wait=100"}
    reply = client.post(f"/v1/{file.parent.name}", content=file.read_bytes(), headers=headers)
    right, rtol, *path = RIGHT[name_of(file)]
    found = functools.reduce(operator.getitem, path or ["cost_rate"], reply.json())
    assert found == pytest.approx(right, rel=rtol)


@pytest.mark.parametrize("file", FILES, ids=name_of)
def test_an_example_is_in_the_served_specification(client, file):
    operation = client.get("/openapi.json").json()["paths"][f"/v1/{file.parent.name}"]["post"]
    examples = operation["requestBody"]["content"]["application/json"]["examples"]
    assert examples[file.stem]["value"] == json.loads(file.read_bytes())


def test_a_policy_can_be_sent_back_unchanged(client):
    request = json.loads((ROOT / "examples/optimize/battery.json").read_bytes())
    best = client.post("/v1/optimize", json=request).json()
    again = client.post("/v1/evaluate", json={"model": request["model"], "policy": best["policy"]})
    assert again.json()["outcome"] == "evaluated"
    assert again.json()["cost_rate"] == pytest.approx(best["cost_rate"], rel=1e-4)
