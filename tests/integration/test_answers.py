"""Analytic answers, against closed forms."""

import math
import re
import time

import pytest

from tests.integration.known_model import BEST_SHOCK_LIMIT, MODEL, cost_rate, survives


def answer_to(api, route, **request):
    reply = api.post(f"/v1/{route}", json=request)
    assert reply.status_code == 200, reply.text
    return reply.json()


@pytest.mark.parametrize("probe", ["/healthz", "/readyz"])
def test_the_probes_pass(api, probe):
    # Workers are ready some seconds after the API.
    deadline = time.monotonic() + 60
    while api.get(probe).status_code == 503 and time.monotonic() < deadline:
        time.sleep(0.2)
    assert api.get(probe).raise_for_status().json()["status"] == "ok"


def test_the_docs_page_is_served_with_its_scripts_and_specification(api):
    scripts = re.findall(r'<script src="([^"]+)"', api.get("/docs").text)
    assert {api.get(script).status_code for script in scripts} == {200}
    assert "/v1/optimize" in api.get("/openapi.json").json()["paths"]


def test_the_best_shock_limit(api):
    answer = answer_to(api, "optimize", model=MODEL, optimize=["N"])
    assert answer["policy"]["N"] == min(range(1, 40), key=cost_rate) == BEST_SHOCK_LIMIT
    assert answer["cost_rate"] == pytest.approx(cost_rate(BEST_SHOCK_LIMIT), rel=1e-5)
    assert (answer["outcome"], answer["method"]) == ("optimal", "analytic")


def test_the_cost_of_a_given_policy(api):
    answer = answer_to(api, "evaluate", model=MODEL, policy={"N": 8})
    assert answer["cost_rate"] == pytest.approx(cost_rate(8), rel=1e-5)
    assert answer["cycle"]["probabilities"]["N"] == pytest.approx(survives(8), rel=1e-5)


def test_an_optimum_can_be_sent_back(api):
    best = answer_to(api, "optimize", model=MODEL)
    priced = answer_to(api, "evaluate", model=MODEL, policy=best["policy"])
    assert priced["cost_rate"] == pytest.approx(best["cost_rate"], rel=1e-5)
    assert best["cost_rate"] < cost_rate(BEST_SHOCK_LIMIT)


def test_the_best_age_for_a_uniform_lifetime(api):
    # The rate (1 + 4T) / (T − T²/2) is least where 2T² + T = 1.
    lifetime = {"kind": "uniform", "low": 0, "high": 1}
    costs = {"preventive": 1, "failure": 5}
    model = {"kind": "age_replacement", "lifetime": lifetime, "costs": costs}
    answer = answer_to(api, "optimize", model=model)
    assert answer["policy"]["T"] == pytest.approx(0.5, rel=1e-4)
    assert answer["cost_rate"] == pytest.approx(8, rel=1e-6)


def test_the_best_age_under_minimal_repair(api):
    # The rate (2 + T²) / T is least at √2.
    lifetime = {"kind": "weibull", "shape": 2, "scale": 1}
    costs = {"preventive": 2, "repair": 1}
    model = {"kind": "minimal_repair", "lifetime": lifetime, "costs": costs}
    answer = answer_to(api, "optimize", model=model)
    assert answer["policy"]["T"] == pytest.approx(math.sqrt(2), rel=1e-4)
    assert answer["cost_rate"] == pytest.approx(2 * math.sqrt(2), rel=1e-6)
