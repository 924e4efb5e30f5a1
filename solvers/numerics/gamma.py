"""Tables of the gamma distribution function, for many shapes at once."""

import numpy as np
from numpy.polynomial import polynomial
from scipy import special

from solvers.numerics.arrays import Floats

_LARGE_SHAPE = 1000
# The first two coefficients of Temme's uniform expansion (DLMF 8.12), as series in eta.
_LEADING = (-1 / 3, 1 / 12, -2 / 135, 1 / 864, 1 / 2835, -139 / 777600)
_NEXT = (-1 / 540, -1 / 288, 1 / 378)


def gamma_below(shapes: Floats, x: Floats, *, upper: bool = False) -> Floats:
    """The table [shape, x] of the standard gamma's distribution function, or of its tail."""
    most = shapes.max(initial=0)
    if shapes.size * x.size > 200 and most < min(4 * shapes.size, 400) and not (shapes % 1).any():
        tails = _whole_tails(int(most), x)[shapes.astype(np.int64)]
        return tails if upper else 1 - tails
    function = special.gammaincc if upper else special.gammainc
    shape = shapes[:, None]
    if most < _LARGE_SHAPE / 5:
        table = np.asarray(function(np.maximum(shape, 1e-300), x))
    else:
        # Far from the mean the value is 0 or 1, and that is most of a table for many shocks.
        table = ((x < shape) if upper else (x > shape)).astype(np.float64)
        near = np.abs(np.sqrt(x) - np.sqrt(shape)) < np.where(shape < _LARGE_SHAPE, 7, 4.5)
        row, column = np.nonzero(near & (shape < _LARGE_SHAPE))
        table[row, column] = function(np.maximum(shapes[row], 1e-300), x[column])
        row, column = np.nonzero(near & (shape >= _LARGE_SHAPE))
        table[row, column] = _large(shapes[row], x[column], 1 if upper else -1)
    table[shapes == 0] = 0.0 if upper else 1.0
    return table


def _whole_tails(most: int, x: Floats) -> Floats:
    """Tails at shapes 0 .. most, as running sums of Poisson probabilities."""
    k = np.arange(most)[:, None]
    mean = np.clip(x, 1e-300, 1e6)
    tails = np.zeros((most + 1, x.size))
    terms = tails[1:]
    np.multiply(k, np.log(mean), out=terms)
    terms -= mean
    terms -= special.gammaln(k + 1)
    # The floor keeps exp off its slow path near underflow, and is then taken away.
    np.exp(np.maximum(terms, -600, out=terms), out=terms)
    terms -= np.exp(-600.0)
    np.cumsum(terms, axis=0, out=terms)
    return np.clip(tails, 0, 1, out=tails)


def _large(shape: Floats, x: Floats, side: int) -> Floats:
    """Faster than scipy's, which also loses the lower tail at shapes of a million and more."""
    excess = (x - shape) / shape
    eta = np.sign(excess) * np.sqrt(2 * np.maximum(excess - np.log1p(excess), 0))
    score = eta * np.sqrt(shape)
    series = polynomial.polyval(eta, _LEADING) + polynomial.polyval(eta, _NEXT) / shape
    correction = np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi * shape) * series
    return np.asarray(special.ndtr(-side * score) + side * correction)
