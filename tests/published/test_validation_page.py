import json

import pytest

from tests.pages import read_block
from tests.published.runner import solve
from tests.published.validation_page import BLOCKS, PAGE


def to_last_digit(text):
    """One unit in the last place, since rounding may fall either way on another machine."""
    return pytest.approx(float(text), abs=10.0 ** -len(text.partition(".")[2]))


@pytest.mark.slow
@pytest.mark.parametrize("block", BLOCKS)
def test_the_page_shows_what_the_solver_gives(block):
    rows = read_block(PAGE, block).splitlines()[2:]
    for row, line in zip(rows, BLOCKS[block], strict=True):
        *printed, rate, policy, best_rate = (cell.strip() for cell in row.split("|")[1:-1])
        *fresh_printed, fresh_rate, _, fresh_best_rate = line.cells()
        assert printed == fresh_printed
        if rate or fresh_rate:
            assert float(fresh_rate) == to_last_digit(rate), "run `make docs`"
        if line.optimal:
            assert float(fresh_best_rate) == to_last_digit(best_rate), "run `make docs`"
            # Optima are flat, so the policy shown is checked by its cost.
            pairs = (part.split("=") for part in policy.split(", ") if part)
            shown = {limit: json.loads(value) for limit, value in pairs}
            priced = solve(line.question | {"policy": shown})
            assert priced.cost_rate == to_last_digit(best_rate), "run `make docs`"
