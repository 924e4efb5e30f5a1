import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from solvers.numerics.atoms import Atoms, add, common_step
from solvers.numerics.lattice import (
    Lattice,
    exponentiate,
    interpolate,
    interpolate_rows,
    log_near_one,
)


@pytest.mark.parametrize(
    ("values", "step"),
    [([0, 0.3, 0.75], 0.15), ([2e-9, 7e-9], 1e-9), ([1, np.pi, np.e], 0), ([0], 0)],
)
def test_the_common_step(values, step):
    assert common_step(np.array(values, dtype=float)) == pytest.approx(step, rel=1e-12, abs=0)


@pytest.mark.parametrize("trials", [5, 400], ids=["by pairs", "by FFT"])
def test_binomials_add_to_a_binomial(trials):
    k = np.arange(trials + 1)
    half = Atoms(0.1 * k, stats.binom.pmf(k, trials, 0.3))
    total, counts = add(half, half, np.inf), np.arange(2 * trials)
    known = stats.binom(2 * trials, 0.3)
    assert_allclose(total.below(0.1 * counts + 0.05), known.cdf(counts), atol=1e-13)
    assert_allclose(total.above(0.1 * counts + 0.05), known.sf(counts), atol=1e-13)


def test_too_many_unrelated_atoms_are_not_listed():
    atoms = Atoms(np.sqrt(np.arange(300.0)), np.full(300, 1 / 300))
    assert add(atoms, atoms, np.inf) is None


@pytest.mark.parametrize("count", [8, 200, 10**4])
def test_a_lattice_sums_exponentials_even_with_cells_wider_than_a_term(count):
    lattice = Lattice(2.0 * count, 3072)
    log = lattice.log_spectrum(lambda x: np.exp(-x), np.arange(0, 45, 0.25), 1.0)
    table = lattice.cumulate(exponentiate(count * log[None]))
    x = count + np.sqrt(count) * np.array([-2, -0.3, 0, 1, 2])
    found = interpolate_rows(table, x / lattice.step - 0.5)
    assert_allclose(found[0], special.gammainc(count, x), atol=1e-7)


def test_interpolation_is_exact_for_quintics():
    places = np.array([2, 3.25, 6.9])
    table = np.concatenate([np.arange(10.0) ** 5, np.arange(10.0) ** 2])
    assert_allclose(interpolate(table, places, np.array([0, 10, 0])), places ** [5, 2, 5], 1e-12)


def test_the_logarithm_keeps_a_small_gap():
    gaps = np.array([1e-20 + 3e-21j, -0.9 + 0.1j])
    assert_allclose(log_near_one(gaps), [gaps[0], np.log(1 + gaps[1])], rtol=1e-14)
