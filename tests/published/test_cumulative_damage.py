import pytest

from tests.published import lee, nanda
from tests.published.runner import check


@pytest.mark.parametrize("case", lee.CASES, ids=lambda case: case.name)
def test_lee(case):
    check(case)


@pytest.mark.parametrize("case", nanda.CASES, ids=lambda case: case.name)
def test_nanda_bhuyan_and_dewanji(case):
    check(case)
