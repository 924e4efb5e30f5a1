"""Chunks of cycles, which other processes may draw."""

import numpy as np
import pytest

from solvers.pieces import supplied_by
from tests.solvers.engines.monte_carlo.questions import LEE, best

CYCLES = 1_200_001


def test_a_search_and_its_price_are_the_same_from_chunks_drawn_in_any_order():
    options = {"precision": 1e-9, "max_cycles": CYCLES}
    labels = []

    def backwards(series):
        labels.append(series.label.split()[0])
        pieces = [series.compute(index) for index in reversed(range(series.most))]
        assert len(np.unique(np.vstack(pieces), axis=0)) == len(pieces)
        return reversed(pieces)

    with supplied_by(backwards):
        shared = best(LEE, simulation=options, optimize=["N"])
    assert shared == best(LEE, simulation=options, optimize=["N"])
    assert {"totals", "sums"} <= set(labels)
    assert (shared.policy.N, shared.simulation.cycles) == (5, CYCLES)
    # Lee's closed form, within four standard errors.
    assert shared.cost_rate == pytest.approx(50.6693, rel=0.005)
