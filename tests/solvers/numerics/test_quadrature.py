import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from solvers.numerics.normal_scores import graded_trapezoid, trapezoid_weights
from solvers.numerics.quadrature import Panels, fill_geometrically, gauss, lagrange, powers, split
from solvers.numerics.running_integral import RunningIntegral
from solvers.numerics.series import Series, halve
from solvers.numerics.tolerances import GAP


@pytest.mark.parametrize("order", [1, 4, 12])
def test_a_gauss_rule_is_exact_to_twice_its_order(order):
    nodes, weights = gauss(order)
    assert_allclose(weights @ powers(nodes, 2 * order), 1 / np.arange(1, 2 * order + 1), rtol=1e-13)


def test_lagrange_polynomials_pick_out_their_nodes():
    nodes = np.array([-1, 0.2, 0.5, 3])
    assert_allclose(powers(nodes, 4) @ lagrange(nodes), np.eye(4), atol=1e-14)


def test_splitting_leaves_the_panel_of_a_jump_whole():
    assert_allclose(split(np.array([0, 1 - GAP, 1, 3]), 2), [0, 0.5, 1 - GAP, 1, 2, 3], rtol=GAP)


def test_filling_cuts_wide_panels_evenly_in_the_logarithm():
    edges = np.array([0, 1, 1.5, 12, 120])
    filled = fill_geometrically(edges, edges[1:] < 100, ratio=2.1)
    assert_allclose(filled, [0, 1, 1.5, 3, 6, 12, 120], rtol=1e-14)


def test_running_sums_are_the_integral_at_each_edge():
    panels = Panels(np.array([0, 0.5, 2, 3]), 8)
    totals = panels.running(np.array([np.cos(panels.nodes), panels.nodes]) * panels.weights)
    assert_allclose(totals, [np.sin(panels.edges), panels.edges**2 / 2], atol=1e-14)


def test_a_stieltjes_rule_takes_atoms_and_unbounded_densities():
    def measure(x):
        return (np.sqrt(x) + 2 * (x >= 1))[None]

    panels = Panels(np.array([0, *2.0 ** np.arange(-30, 0), 1 - GAP, 1, 2, 3, 4]), 6)
    (weights,) = panels.stieltjes(measure(panels.edges), measure(panels.nodes))
    assert weights.sum() == pytest.approx(4, rel=1e-12)
    known = np.sqrt(np.pi) / 2 * special.erf(2) + 2 / np.e
    assert weights @ np.exp(-panels.nodes) == pytest.approx(known, rel=1e-8)


def test_a_running_integral_is_exact_between_its_edges_and_stops_at_the_last():
    edges, x = np.array([0, 1, 2.5, 4]), np.array([0, 1e-9, 1, 1.7, 4, 9, np.inf])
    integral = RunningIntegral.by_gauss(lambda t: np.array([np.exp(-t), 2 * t]), edges, 10)
    ends = np.minimum(x, 4)
    assert_allclose(integral.up_to(x), [-np.expm1(-ends), ends**2], rtol=1e-14)


def test_the_normal_score_rule_gives_the_moments_of_a_lognormal():
    scores = np.arange(-9, 11, 0.5)
    moments = trapezoid_weights(scores) @ np.exp(np.outer(scores, [0, 1, 2]))
    assert_allclose(moments, np.exp([0, 0.5, 2]), rtol=1e-13)


@pytest.mark.parametrize("edges", [range(9), [0, 1, 4, 10, 17, 300, 301, 5000]])
def test_a_series_is_exact_for_quartics(edges):
    series = Series(np.array(edges))
    a, b = np.poly1d([1, -2, 0, 3, 1]), np.poly1d([2, 0, 1, -1, 5])
    j, rows = np.arange(edges[-1]), series.rows
    for found, terms in [
        (series.steps(b(rows / 4e3)), b((j + 1) / 4e3) - b(j / 4e3)),
        (series.successors(b(rows / 4e3)), b((j + 1) / 4e3)),
    ]:
        sums = np.append(0, np.cumsum(a(rows[series.terms] / 4e3) * found))[series.ends]
        assert_allclose(sums, np.append(0, np.cumsum(a(j / 4e3) * terms))[series.edges], rtol=1e-9)


def test_halving_keeps_whole_numbers():
    assert halve(np.array([0, 1, 4, 10])).tolist() == [0, 1, 2, 4, 7, 10]


def test_a_graded_rule_resolves_a_narrow_peak_where_it_has_its_nodes():
    densities = np.array([2, 2, 2, 2, 2, 2, 4, 9, 14, 14, 9, 4, 2.0])
    scores, weights = graded_trapezoid(densities, 6.5)
    assert scores.size < 70
    assert weights @ scores**2 == pytest.approx(1, rel=1e-6)
    peak, variance = np.exp(-(((scores - 2.5) / 0.1) ** 2) / 2), 1 + 0.1**2
    expected = 0.1 / np.sqrt(variance) * np.exp(-(2.5**2) / variance / 2)
    assert weights @ peak == pytest.approx(expected, rel=1e-8)
