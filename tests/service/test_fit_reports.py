"""The manual's fit requests are answered, and the command line shows every part of a fit."""

import json
import re

import pytest

from service.cli.reports import report
from service.operations import OPERATIONS
from tests.server import ROOT


def shown(operation, body):
    entry = OPERATIONS[operation]
    return report(operation, entry.solve(entry.request.model_validate(body)))


@pytest.mark.parametrize(
    ("page", "index", "operation", "words"),
    [
        ("lifetime", 1, "fit_lifetime", ["B10 life", "Reliability at 500"]),
        ("modes", 0, "fit_lifetime", ["Mode seal", "seal.shape", "minimum(weibull("]),
        ("covariates", 0, "fit_lifetime", ["site=coast", "B10 life"]),
        ("covariates", 1, "batch", ["P-2"]),
        ("shocks", 0, "fit_shocks", ["kijima_2", "Policy"]),
    ],
)
def test_the_manuals_requests_are_reported(page, index, operation, words):
    blocks = re.findall(
        r"```json\n(.*?)```", (ROOT / f"docs/questions/fit-{page}.md").read_text(), re.DOTALL
    )
    body = json.loads(blocks[index])
    text = shown(operation, body | ({"bootstrap": {"samples": 0}} if "model" in body else {}))
    assert [word for word in words if word not in text] == []


def test_each_group_is_reported_with_its_warnings():
    records = [{"time": age, "group": group} for age in (3, 5, 9) for group in "ab"]
    text = shown("fit_lifetime", {"records": records, "distributions": ["weibull"]})
    assert "Group a" in text
    assert text.count("there are no survivors") == 3
