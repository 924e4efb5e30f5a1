"""The laws of sums, against closed forms. Each takes a different route through `Sums`."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from solvers import EvaluateRequest, evaluate
from solvers.laws import distributions as d
from solvers.laws.sums import Sums
from solvers.numerics.tolerances import TIE


def sums_of(law, anchor, top=np.inf):
    return Sums(lambda _: law, 1, anchor, top)


def test_an_atom_on_the_edge_of_a_tie_is_counted_the_same_way_for_every_count():
    x = 3.00000000003
    assert x * (1 - TIE) == 3
    table = sums_of(d.Empirical(values=(0, 3)), 3).below(np.array([1, 2]), np.array([x]), 0)
    assert table.ravel().tolist() == [0.5, 0.25]


def test_a_limit_on_the_edge_of_a_tie_loses_no_failures():
    model = {
        "kind": "cumulative_damage",
        "shocks": {"kind": "poisson", "rate": 5.7595453344985685},
        "damage": {"kind": "empirical", "values": [4, 4, 3, 27, 10, 10]},
        "strength": {"kind": "linear", "initial": 25.5, "decline": 35.26900034614107},
        "costs": {"preventive": 1, "failure": 5.960365220277669},
    }
    request = EvaluateRequest(model=model, policy={"T": 0.101041127874, "Z": 3.00000000003})
    # The first shock ends the cycle, and is fatal one time in six.
    rate, shocked = 5.7595453344985685, 1 - np.exp(-5.7595453344985685 * 0.101041127874)
    cost = 1 + (5.960365220277669 - 1) * shocked / 6
    assert evaluate(request).cost_rate == pytest.approx(cost * rate / shocked, rel=1e-6)


@pytest.mark.parametrize("scale", [1e-9, 1.0, 1e9])
@pytest.mark.parametrize("count", [1, 2, 5, 40, 100, 5000, 10**6])
def test_inverse_gaussians_sum_to_an_inverse_gaussian(count, scale):
    law = d.InverseGaussian(mean=scale, shape=3 * scale)
    x = count * np.exp(np.array([-3, -1, 0, 1, 3]) / np.sqrt(3 * count))
    known = stats.invgauss(1 / (3 * count), scale=3 * count**2).cdf(x)
    found = sums_of(law, scale * count).below(np.array([count]), scale * x, 1)
    assert_allclose(found[0], known, atol=1e-7)


def test_gammas_of_different_shapes_sum_to_a_gamma():
    shapes = [0.3, 2.0, 0.7]
    sums = Sums(lambda j: d.Gamma(shape=shapes[j - 1], scale=2), 3, 10, np.inf)
    x, counts = np.array([1e-3, 0.1, 1, 5, 30, 200]), np.array([2, 3, 4, 100])
    total = 2.3 + 0.7 * (counts[:, None] - 2)
    assert_allclose(sums.below(counts, x, 1), special.gammainc(total, x / 2), atol=1e-7)


def test_uniforms_sum_to_the_irwin_hall_law():
    x = np.array([0.3, 0.8, 1.5, 2.6, 4.4])
    for count in (3, 6):
        found = sums_of(d.Uniform(low=0, high=1), 3).below(np.array([count]), x, 1)
        assert_allclose(found[0], stats.irwinhall(count).cdf(x), atol=1e-6)


def test_atoms_are_summed_exactly_and_a_tie_is_not_below():
    values, x = (1, 2, 2, 7), np.array([4, 5, 8, 12.5, 28, 29])
    totals = np.array([sum(each) for each in product(values, repeat=4)])
    sums = sums_of(d.Empirical(values=tuple(v / 10 for v in values)), 1)
    assert_allclose(sums.below(np.array([4]), x / 10, 0)[0], (totals[:, None] < x).mean(axis=0))
    assert_allclose(sums.jumps(np.array([4]), 100), np.unique(totals) / 10)


def test_harmless_shocks_thin_the_count():
    parts = [(0.6, d.Constant(value=0)), (0.4, d.Exponential(mean=1))]
    law = d.Mixture(components=[{"weight": w, "distribution": part} for w, part in parts])
    x, harmful = np.array([0.01, 1, 3, 10]), np.arange(1, 9)
    known = 0.6**8 + stats.binom.pmf(harmful, 8, 0.4) @ special.gammainc(harmful[:, None], x)
    assert_allclose(sums_of(law, 3).below(np.array([8]), x, 1)[0], known, atol=1e-7)
