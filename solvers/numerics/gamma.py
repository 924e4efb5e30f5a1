"""Tables of the gamma distribution function and of the counts that it gives, many at once."""

import numpy as np
from numpy.polynomial import polynomial
from scipy import special

from solvers.numerics.arrays import Floats

# From here on, two terms of Temme's expansion are enough: the third is of order shape^−2.5.
_LARGE_SHAPE = 1000
# The first two coefficients of Temme's uniform expansion (DLMF 8.12), as series in eta.
_LEADING = (-1 / 3, 1 / 12, -2 / 135, 1 / 864, 1 / 2835, -139 / 777600)
_NEXT = (-1 / 540, -1 / 288, 1 / 378)


def gamma_below(shapes: Floats, x: Floats, *, upper: bool = False) -> Floats:
    """The table [shape, x] of the regularised incomplete gamma function P(shape, x), or of 1 − P.

    A shape of 0 stands for a variable that is always 0.
    """
    most = shapes.max(initial=0)
    if _is_quicker_summed(shapes, x):
        tails = _whole_tails(int(most), x)[shapes.astype(np.int64)]
        return tails if upper else 1 - tails
    function = special.gammaincc if upper else special.gammainc
    shape = shapes[:, None]
    if most < _LARGE_SHAPE / 5:
        table = np.asarray(function(np.maximum(shape, 1e-300), x))
    else:
        # Far from the mean the value is 0 or 1, and that is most of a table for many shocks.
        # The root of a gamma variable has a deviation of 1/2, so these are 14 and 9 deviations.
        table = ((x < shape) if upper else (x > shape)).astype(np.float64)
        near = np.abs(np.sqrt(x) - np.sqrt(shape)) < np.where(shape < _LARGE_SHAPE, 7, 4.5)
        row, column = np.nonzero(near & (shape < _LARGE_SHAPE))
        table[row, column] = function(np.maximum(shapes[row], 1e-300), x[column])
        row, column = np.nonzero(near & (shape >= _LARGE_SHAPE))
        table[row, column] = _temme(shapes[row], x[column], 1 if upper else -1)
    table[shapes == 0] = 0.0 if upper else 1.0
    return table


def negative_binomial_below(counts: Floats, shape: float, odds: Floats) -> Floats:
    """The table [count, odds] of P(N < count), for a Poisson count N whose mean is gamma with this
    shape r and the scale `odds`.

    With p = 1/(1 + odds), that is the incomplete beta function I_p(r, count), or the sum of
    C(r + k − 1, k)·p^r·(1 − p)^k over k < count.
    """
    if not _is_quicker_summed(counts, odds):
        return np.asarray(special.betainc(shape, counts[:, None], 1 / (1 + odds)))
    k, odds = np.arange(counts.max()), np.clip(odds, 1e-300, 1e300)
    log_binomials = np.append(0, np.cumsum(np.log((shape + k[:-1]) / k[1:])))
    logs = log_binomials[:, None] - np.outer(k, np.log1p(1 / odds)) - shape * np.log1p(odds)
    return _running_sums(logs)[counts.astype(np.int64)]


def _is_quicker_summed(counts: Floats, x: Floats) -> bool:
    """Summing terms beats scipy on a large table of whole counts, if it skips few of its rows."""
    most = min(4 * counts.size, 400)
    return bool(counts.size * x.size > 200 and 0 < counts.max() < most and not (counts % 1).any())


def _whole_tails(most: int, x: Floats) -> Floats:
    """The table [n, x] of 1 − P(n, x) = Σ e^(−x)·x^k/k! over k < n, for n = 0 .. most."""
    k = np.arange(most, dtype=np.float64)[:, None]
    mean = np.clip(x, 1e-300, 1e6)
    logs: Floats = k * np.log(mean)
    logs -= mean
    logs -= special.gammaln(k + 1)
    return _running_sums(logs)


def _running_sums(logs: Floats) -> Floats:
    """From log probabilities [k, x], which are overwritten, the sums over k < n as [n, x]."""
    sums = np.zeros((len(logs) + 1, logs.shape[1]))
    # The floor keeps exp off its slow path near underflow, and is then taken away.
    np.exp(np.maximum(logs, -600, out=logs), out=logs)
    logs -= np.exp(-600.0)
    np.cumsum(logs, axis=0, out=sums[1:])
    return np.clip(sums, 0, 1, out=sums)


def _temme(shape: Floats, x: Floats, side: int) -> Floats:
    """1 − P if `side` is 1, and P if it is −1, by Temme's uniform asymptotic expansion.

    With η²/2 = x/a − 1 − log(x/a) and z = η·√a, 1 − P = Φ(−z) + φ(z)/√a·(c₀(η) + c₁(η)/a). It is
    faster than scipy's, which also loses the lower tail at shapes of a million and more.
    """
    excess = (x - shape) / shape
    eta = np.sign(excess) * np.sqrt(2 * np.maximum(excess - np.log1p(excess), 0))
    score = eta * np.sqrt(shape)
    series = polynomial.polyval(eta, _LEADING) + polynomial.polyval(eta, _NEXT) / shape
    correction = np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi * shape) * series
    return np.asarray(special.ndtr(-side * score) + side * correction)
