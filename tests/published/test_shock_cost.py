import pytest

from tests.published import park, puri
from tests.published.runner import check


@pytest.mark.parametrize("case", park.CASES, ids=lambda case: case.name)
def test_park_and_jang(case):
    check(case)


@pytest.mark.parametrize("case", puri.CASES, ids=lambda case: case.name)
def test_puri_and_singh(case):
    check(case)
