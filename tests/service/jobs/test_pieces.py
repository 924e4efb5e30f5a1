"""Sharing a solver's pieces, with a clock that only pieces advance and JSON for a database."""

import json
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest

from service.jobs import pieces
from service.jobs.splitters import MOST_PARTS
from solvers.core.overflow import refusing_overflow
from solvers.errors import InputError
from solvers.pieces import in_order

SECONDS_EACH = 0.1


@pytest.fixture
def computed(monkeypatch):
    """Each entry stands for a piece, and its time."""
    log = []
    clock = SimpleNamespace(thread_time=lambda: len(log) * SECONDS_EACH)
    monkeypatch.setattr(pieces, "time", clock)
    return log


def shared(solve, workers=2, solve_in_parts=None):
    """The answer and each round's plan. Every part finds its series anew, in reverse order."""
    history, plans = pieces.History(), []

    def new_source():
        return pieces.PieceSource(lambda: b"request", lambda: history)

    def store(new):
        history.add(json.loads(json.dumps(pieces.encode(new))))

    while True:
        source = new_source()
        try:
            return source.run(solve, 1, float), plans
        except pieces.LongSeries as long:
            key, plan = long.found.key, long.plan(1, workers)
        store(source.kept)
        plans.append(plan)
        history.planned[key] = plan[-1].stop
        for part in reversed(plan):
            if found := new_source().find(solve_in_parts or solve, key):
                store({key: found.compute(part.start, part.stop)})


def two_series(computed, label="second", shift=0):
    """The second depends on the first, and stops at a point that it guesses badly."""

    def draw(index):
        computed.append(index)
        return np.random.default_rng(index).random((2, 3))

    centre, total = sum(in_order("first", draw, 50)), np.zeros((2, 3))
    for piece in in_order(label, lambda i: draw(1000 + i) * centre + shift, 10**12, lambda: 90):
        total += piece
        if total.sum() > 5000:
            break
    return total.tolist()


@pytest.mark.parametrize("workers", [1, 2, 16])
def test_the_answer_is_the_same_and_no_piece_is_computed_twice(computed, workers):
    alone = two_series(computed)
    computed.clear()
    answer, plans = shared(lambda: two_series(computed), workers)
    assert (answer, len(plans)) == (alone, 2)
    assert sorted(computed) == [*range(50), *range(1000, 1090)]


def test_pieces_of_a_solver_that_took_another_course_are_not_used(computed):
    def elsewhere():
        return two_series(computed, "another", shift=1)

    answer, plans = shared(lambda: two_series(computed), solve_in_parts=elsewhere)
    assert (answer, len(plans)) == (two_series(computed), 2)


@pytest.mark.parametrize(("count", "rounds"), [(11, 0), (15, 1), (3000, 2)])
def test_only_long_work_is_split_and_no_part_is_long(computed, count, rounds):
    def solve():
        return [*in_order("", lambda i: computed.append(i) or np.array([i, np.inf]), count)]

    answer, plans = shared(solve)
    assert np.array_equal(answer, [[i, np.inf] for i in range(count)])
    assert len(plans) == rounds
    for plan in plans:
        assert len(plan) <= MOST_PARTS
        assert all(a.stop == b.start and 5.001 > a.seconds >= b.seconds for a, b in pairwise(plan))


def test_work_is_not_split_if_it_is_dearer_to_get_back_to(computed):
    def solve():
        computed.extend(range(100))
        return len([*in_order("", lambda i: computed.append(i) or np.zeros(1), 150)])

    assert shared(solve) == (150, [])


def test_no_more_pieces_are_stored_than_a_worker_can_load(computed, monkeypatch):
    monkeypatch.setattr(pieces, "_MOST_BYTES", 400_000)

    def solve():
        return sum(in_order("", lambda i: computed.append(i) or np.ones(1000), 500))[0]

    answer, (plan,) = shared(solve)
    assert (answer, len(computed)) == (500, 500)
    assert 40 < plan[-1].stop <= 50


def test_a_series_within_a_piece_stays_in_it(computed):
    def outer(index):
        return sum(in_order("inner", lambda i: computed.append(i) or np.array([index]), 30))

    answer, (plan,) = shared(lambda: sum(in_order("outer", outer, 4)))
    assert (answer, [part[:2] for part in plan]) == (180, [(1, 2), (2, 3), (3, 4)])


def test_a_fault_counts_only_in_a_piece_that_is_needed(computed):
    def compute(index):
        computed.append(index)
        if index == 30:
            raise InputError("Piece 30 is at fault.")
        return np.ones(1)

    def solve(needed):
        return sum(
            piece for _, piece in zip(range(needed), in_order("", compute, 60), strict=False)
        )

    assert shared(lambda: solve(30))[0] == 30
    with pytest.raises(InputError, match="Piece 30"):
        shared(lambda: solve(31))


@pytest.mark.parametrize("place", [0, 30], ids=["in the job", "in a part"])
def test_an_overflow_in_a_piece_reaches_the_answer(computed, place):
    def compute(index):
        computed.append(index)
        return np.exp([1000.0 * (index == place)])

    def solve():
        with refusing_overflow() as troubles:
            return len([*in_order("", compute, 60)]), troubles

    answer, plans = shared(solve)
    assert (answer, len(plans)) == ((60, {"overflow"}), 1)
