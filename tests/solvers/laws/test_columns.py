import numpy as np
import pytest
from numpy.testing import assert_allclose

from solvers.laws.columns import FAMILIES, Lifetimes

# Each family's laws differ enough to take different branches of its formulas.
PARAMETERS = {
    "exponential": {"rate": [1e-3, 1, 50]},
    "gamma": {"shape": [0.3, 2, 150], "rate": [1, 1e3, 1e-2]},
    "gompertz": {"shape": [1e-9, 1, 80], "rate": [1, 1e3, 1e-2]},
    "inverse_gaussian": {"mean": [1, 1e3, 1e-2], "shape": [1e-3, 2e3, 20]},
    "loglogistic": {"shape": [0.7, 1.5, 30], "scale": [1, 1e3, 1e-2]},
    "lognormal": {"mu": [-5, 0, 9], "sigma": [0.05, 1, 3]},
    "normal": {"mu": [-40, 1, 30], "sigma": [2, 3, 1]},
    "uniform": {"low": [0, 1, 5], "high": [1e-3, 2, 100]},
    "weibull": {"shape": [0.004, 1, 9], "scale": [1, 1e3, 1e-2], "location": [0, 5, 0]},
}


@pytest.mark.parametrize("kind", FAMILIES)
def test_each_column_is_its_own_law(kind):
    columns = {name: np.array(values, dtype=float) for name, values in PARAMETERS[kind].items()}
    lives = Lifetimes.of(kind, columns)
    laws = [FAMILIES[kind].law(**{n: float(c[i]) for n, c in columns.items()}) for i in range(3)]
    h = np.array([0, 1e-12, 1e-4, 0.5, 5, 40, 400, np.inf])
    x = np.column_stack([law.inverse_cumulative_hazard(h) for law in laws])
    for name in ("cdf", "cumulative_hazard", "hazard", "log_pdf", "limited_mean"):
        alone = np.column_stack([getattr(law, name)(x[:, i]) for i, law in enumerate(laws)])
        assert_allclose(getattr(lives.law, name)(x), alone, rtol=1e-12, err_msg=name)
    chosen = lives.take(np.array([2, 1]))
    assert_allclose(chosen.mean, [laws[2].expectation(), laws[1].expectation()], rtol=1e-13)
    assert list(chosen.least()) == [laws[2].support()[0], laws[1].support()[0]]
