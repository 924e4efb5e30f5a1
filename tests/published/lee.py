"""Lee's example, and other constant-strength models whose answers have closed forms."""

from tests.published.nanda import constant, cumulative_damage, law, poisson
from tests.published.runner import Case

MODEL = cumulative_damage(
    poisson(2), law("exponential", mean=1), constant(10), {"preventive": 100, "failure": 1000}
)
BEST_COUNT = {"model": MODEL, "optimize": ["N"]}
BEST_LEVEL = {"model": MODEL, "optimize": ["Z"]}

# Shock limit: the printed rate and the right one.
TABLE_1 = {
    1: (200.082, 200.08172),
    2: (100.452, 100.45174),
    3: (68.341, 68.3407148),
    4: (54.697, 54.6965416),
    5: (50.669, 50.6692974),
    6: (53.884, 53.8441341),
}

_DEAR_PREVENTION = MODEL | {"costs": {"preventive": 950, "failure": 1000}}
_EQUAL_SHOCKS = MODEL | {"damage": constant(1)}
_SMALL_SHOCKS = cumulative_damage(
    poisson(40), law("gamma", shape=2, scale=5e-5), constant(1), {"preventive": 1e3, "failure": 2e4}
)

CASES = [
    *(
        Case(f"count-{count}", {"model": MODEL, "policy": {"N": count}}, rate, 1e-6)
        for count, (_, rate) in TABLE_1.items()
    ),
    Case("best-count", BEST_COUNT, 50.6692974, 1e-6, policy={"N": 5}),
    Case("best-level", BEST_LEVEL, 33.280953, 1e-5, policy={"Z": 6.009443}),
    Case("no-level", BEST_LEVEL | {"model": _DEAR_PREVENTION}, 2000 / 11, 1e-5, policy={"Z": None}),
    Case("equal-shocks", BEST_COUNT | {"model": _EQUAL_SHOCKS}, 200 / 9, 1e-6, policy={"N": 9}),
    Case("many-shocks", BEST_COUNT | {"model": _SMALL_SHOCKS}, 4.1152728, 1e-5),
]
