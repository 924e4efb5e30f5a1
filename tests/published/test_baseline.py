"""The benchmark's rival must solve the same problem, or its ratio means nothing."""

import numpy as np
import pytest

from benchmarks import grid_simulation
from tests.published import nanda


@pytest.mark.parametrize("row", nanda.TABLES["Table 2"], ids=lambda row: row.laws)
def test_the_simulated_rate_is_unbiased(row):
    rng = np.random.default_rng(0)
    limits = row.printed_policy.values()
    rates = [grid_simulation.cost_rate(row.model, *limits, rng=rng) for _ in range(40)]
    standard_error = np.std(rates, ddof=1) / np.sqrt(len(rates))
    assert np.mean(rates) == pytest.approx(row.right_rate, abs=4 * standard_error)
