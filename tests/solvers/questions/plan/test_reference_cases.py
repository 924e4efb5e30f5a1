"""Costs of waiting found by quadrature, and plans found by enumeration."""

import json
from pathlib import Path

import pytest

import shockwise

CASES = json.loads(Path(__file__).with_name("cases.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_the_answer_is_the_reference(case):
    answer = getattr(shockwise, case["route"])(case["request"]).model_dump()
    for path, expected in case["expect"]["values"].items():
        found = answer
        for step in path.split("."):
            found = found[int(step) if step.isdigit() else step]
        if isinstance(expected, float):
            assert found == pytest.approx(expected, rel=case["expect"]["rtol"], abs=1e-9), path
        else:
            assert found == expected, path
