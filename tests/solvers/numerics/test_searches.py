import numpy as np
import pytest
from numpy.testing import assert_allclose

from solvers.numerics.brackets import probes, root_share
from solvers.numerics.constrained import follow_boundary
from solvers.numerics.grid_refinement import Axis, LocalMinimum, refine_grid
from solvers.numerics.grid_search import Constraint, refine_within, search, simplest
from solvers.numerics.roots import secant_roots

INF = np.inf
GRID = np.append(np.linspace(0.5, 10, 20), INF)


def on_grid(function):
    def objective(grid):
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(function(*np.ix_(*grid)), nan=INF, posinf=INF)

    return objective


def minimise(function, *axes):
    objective = on_grid(function)
    return search(objective([axis.grid_points for axis in axes]), objective, axes)


def roots_of(function, size, guess):
    ends = np.full(size, -30.0), np.full(size, 30.0)
    known = ends[1], function(np.arange(size), ends[1])
    with np.errstate(all="ignore"):
        return secant_roots(function, *ends, known, np.full(size, guess), 1e-12)


@pytest.mark.parametrize("guess", [0.0, 29.9, -100.0, np.nan])
def test_roots_are_found_from_any_guess(guess):
    targets = np.array([1e-9, 0.5, 1, 1e9])
    roots, residuals = roots_of(lambda which, x: np.exp(x) / targets[which] - 1, 4, guess)
    assert_allclose(roots, np.log(targets), atol=1e-12)
    assert residuals.max() < 1e-8


def test_a_jump_or_a_missing_root_shows_in_the_residual():
    def function(which, x):
        return np.choose(which, [np.sign(x - 0.3), 1 + x**2, np.nan * x])

    roots, residuals = roots_of(function, 3, 1.0)
    assert roots[0] == pytest.approx(0.3, abs=1e-12)
    assert (residuals[:2] >= 1).all()
    assert np.isnan(roots[2])


def test_inverse_interpolation_is_exact_when_x_is_quadratic_in_y():
    y = [-1.0, 2.0, 3.0]
    x = [0.1 * each**2 + each + 5 for each in y]
    assert x[0] + root_share(x, y) * (x[1] - x[0]) == pytest.approx(5, rel=1e-14)
    assert root_share(x[:2], y[:2]) == pytest.approx(1 / 3)


def test_probes_narrow_a_bracket_eightfold_and_surround_the_guess():
    (points,) = np.sort(probes(np.array([2.0]), np.array([10.0]), np.array([0.3])))
    assert 2 < points[0] < points[-1] < 10
    assert np.diff(points).max() <= 1
    assert points[points > 4.4][0] - points[points < 4.4][-1] < 2e-7


def test_refinement_follows_a_slanted_valley():
    objective = on_grid(lambda x, y: 1 + (x - 3.3) ** 2 + (y - 4.1) ** 2 + (x - 3.3) * (y - 4.1))
    found = refine_grid(objective, [Axis(GRID), Axis(GRID)], (3.0, 4.5))
    assert found.point == pytest.approx((3.3, 4.1), abs=1e-3)
    assert found.value == pytest.approx(1, abs=1e-6)


def test_the_deeper_basin_wins_although_the_scan_misses_its_floor():
    found = minimise(lambda x: 1 + np.minimum(0.01 + (x - 2) ** 2, 2 * (x - 7.2) ** 2), Axis(GRID))
    assert found.point == pytest.approx((7.2,), abs=1e-3)


def test_a_minimum_at_a_jump_and_a_whole_coordinate():
    counts = Axis(np.array([1.0, 2, 4, 8, 16, 32, 64, INF]), whole=True)
    found = minimise(lambda x, n: 10 / x + 5 * (x > 4.2) + (n - 21.3) ** 2, Axis(GRID), counts)
    assert found.point == pytest.approx((4.2, 21), rel=1e-5)


def test_a_coordinate_that_gains_nothing_is_infinite():
    found = minimise(lambda x, y: 1 + (x - 3) ** 2 + np.exp(-9 * y), Axis(GRID), Axis(GRID))
    assert found.point == pytest.approx((3, INF), abs=1e-3)
    close = [LocalMinimum((1.0, 2.0), 1.0), LocalMinimum((1.0, INF), 1.001)]
    assert (simplest(close, 0.01), simplest(close, 1e-4)) == (close[1], close[0])


def test_a_slack_leads_to_its_constraint_in_a_few_grids():
    grids = []

    def objective(grid):
        grids.append(grid)
        return np.where(grid[0] ** 3 <= 50, 1 / grid[0], INF)

    found = refine_grid(objective, [Axis(GRID)], (3.0,), slack=lambda g: 1 - g[0] ** 3 / 50)
    assert found.point == pytest.approx((50 ** (1 / 3),), rel=1e-6)
    assert len(grids) <= 5


def test_a_slack_that_jumps_is_followed_to_the_jump():
    objective = on_grid(lambda x: np.where(x < 4.2, 1 / x, INF))
    slack = on_grid(lambda x: np.where(x < 4.2, 0.01, -3))
    found = refine_grid(objective, [Axis(GRID)], (4.0,), slack=slack)
    assert found.point == pytest.approx((4.2,), rel=1e-8)


def test_a_count_is_not_given_up_because_the_grid_is_far_from_its_constraint():
    # The first grid, in thirds about 4, meets the constraint of count 1, and not the others.
    slack = on_grid(lambda x, n: np.log(np.where(n == 1, 3.6667, 4.32) / x))
    cost = on_grid(lambda x, n: np.where(n == 1, 3.6667, 4.2) / x)

    def objective(grid):
        return np.where(slack(grid) >= 0, cost(grid), INF)

    axes = [Axis(np.arange(1.0, 9)), Axis(np.arange(1.0, 8), whole=True)]
    assert refine_grid(objective, axes, (4.0, 7.0), slack=slack).point[1] == 1
    found = refine_within(Constraint(slack, lambda found: found), objective, axes, (4.0, 7.0))
    assert found.value == pytest.approx(4.2 / 4.32, rel=1e-6)


def test_sliding_along_a_circle():
    def function(values):
        x, y = np.ix_(values[0], values[1])
        return 20 - x - 2 * y, 1 - (x**2 + y**2) / 20

    found = follow_boundary(function, [Axis(GRID), Axis(GRID)], LocalMinimum((3.0, 3.0), 11.0))
    assert found.point == pytest.approx((2, 4), abs=1e-3)
    assert found.value == pytest.approx(10, abs=1e-5)
