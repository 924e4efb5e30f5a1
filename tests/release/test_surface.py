"""A program written against any release still finds all that it used. See surface.py."""

import json
from pathlib import Path

import pytest

from tests.release import surface

RELEASES = sorted(Path(__file__).parent.glob("*.json"))


@pytest.fixture(scope="module")
def now():
    return surface.current()


@pytest.mark.parametrize("release", RELEASES, ids=lambda file: file.stem)
def test_nothing_released_is_gone_or_newly_required(release, now):
    assert surface.breaks(json.loads(release.read_text()), now) == []


@pytest.mark.parametrize(
    ("subject", "fact"),
    [
        ("POST /v1/fit/lifetime", "query.observed_until:string"),
        ("POST /v1/batch", "200.text/csv:string"),
        ("schemas", "Weibull"),
        ("schema Answer", "outcome=run_to_failure"),
        ("schema BatchRequest", "items[]:BatchItem"),
        ("schema OptimizeRequest", "method.default=auto"),
        ("module solvers", "fit_shocks"),
        ("service.plots.draw", "width@4"),
        ("service.client.AsyncClient.sweep", "on_progress"),
        ("command shockwise fit-shocks", "--model:value"),
        ("settings", "SHOCKWISE_JOB_TIME_LIMIT:number"),
    ],
)
def test_a_removal_of_each_kind_is_found(subject, fact, now):
    without = " ".join(set(now["offered"][subject].split()) - {fact})
    changed = now | {"offered": now["offered"] | {subject: without}}
    assert f"{subject} has lost {fact}" in surface.breaks(_first_release(), changed)


def test_a_lost_route_and_a_newly_required_field_are_found(now):
    offered = {name: facts for name, facts in now["offered"].items() if name != "GET /readyz"}
    required = now["required"] | {"schema OptimizeRequest": "curve model"}
    assert surface.breaks(_first_release(), {"offered": offered, "required": required}) == [
        "GET /readyz is gone",
        "schema OptimizeRequest now requires curve",
    ]


def _first_release():
    return json.loads(RELEASES[0].read_text())
