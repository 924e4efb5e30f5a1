import pytest

from tests.published import cha, lee
from tests.published.runner import Case, check

# Lee's example as a table, so its optimum is his.
LEE_TABLE = {
    "kind": "cost_ratio",
    "fixed_cost": 100,
    "cost": [
        *(0.0408599368, 0.449459305, 2.49245614, 9.30244561, 26.3274193, 60.3773666),
        *(117.127279, 198.198582, 299.537711, 412.136743, 524.735775, 627.098532),
    ],
    "length": [
        *(0.5, 0.9999773, 1.4997276, 1.9983429, 2.49317488, 2.97854853),
        *(3.44500555, 3.87993484, 4.26982452, 4.60341468, 4.87444982, 5.08292995),
    ],
}
# (30 + T²)/T is least at √30; the tolerances allow for joining the entries.
AGES = list(range(1, 21))
SQUARES = LEE_TABLE | {
    "fixed_cost": 30,
    "ages": AGES,
    "cost": [t * t for t in AGES],
    "length": AGES,
}
RATIOS = [
    Case("discrete", {"model": LEE_TABLE}, 50.6692974, 1e-6, policy={"N": 5}),
    Case("continuous", {"model": SQUARES}, 120**0.5, 1e-3, policy={"T": 30**0.5}, policy_rtol=0.02),
]


@pytest.mark.parametrize("case", cha.CASES, ids=lambda case: case.name)
def test_cha(case):
    check(case)


@pytest.mark.parametrize("case", RATIOS, ids=lambda case: case.name)
def test_the_lemmas_of_puri_and_singh(case):
    check(case)


def test_lees_example_with_discounting():
    request = {"model": lee.MODEL | {"discount_rate": 0.1}, "policy": {"N": 5}}
    check(Case("damage-discounted", request, 46.090256, 1e-4))
