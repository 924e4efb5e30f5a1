import numpy as np
import pytest

from solvers.numerics.histogram import CumulativeHistogram
from solvers.numerics.renewal import convolve, renewal_masses


@pytest.mark.parametrize("size", [1, 2, 37, 256])
def test_renewal_masses_follow_the_recursion(size):
    masses = np.random.default_rng(size).dirichlet(np.ones(20))
    right = np.zeros(size)
    for n in range(size):
        earlier = sum(masses[k] * right[n - k] for k in range(1, min(n, 19) + 1))
        right[n] = ((n == 0) + earlier) / (1 - masses[0])
    np.testing.assert_allclose(renewal_masses(masses, size), right, atol=1e-13)


@pytest.mark.parametrize("size", [3, 9, 20])
def test_a_convolution_is_cut_or_padded(size):
    weights, rows = np.arange(1.0, 5), np.arange(12.0).reshape(2, 6)
    right = [np.append(np.convolve(weights, row), np.zeros(20))[:size] for row in rows]
    np.testing.assert_allclose(convolve(weights, rows, size), right, atol=1e-12)


def test_a_histogram_counts_an_event_at_an_edge_as_past():
    histogram = CumulativeHistogram(np.array([2.0, 0.5, 1.0, 9.0]), np.array([1.0, 2.0, 3.0]))
    assert histogram.count().tolist() == [2, 3, 3]
    assert histogram.sum(np.array([1.0, 10, 100, 1000])).tolist() == [110, 111, 111]
