"""Control variates: the part of some totals that luck explains, found by least squares.

Controls X have the mean 0. With the centred sums of products Sxx and Sxy, the total ΣY is replaced
by ΣY − (ΣX)ᵀ Sxx⁻¹ Sxy, and its sum of squares falls by Syx Sxx⁻¹ Sxy.
"""

from collections.abc import Callable

import numpy as np

from solvers.numerics.arrays import Floats

# A control is used once it has had each sign so many times, and its mean is within so many standard
# errors of 0. Otherwise the sample lacks some rare event that balances it.
_FEWEST_OF_EACH_SIGN, _MOST_STANDARD_ERRORS = 30, 5.0
# Controls whose correlations are this near singular say the same thing.
_COLLINEAR = 1e-9


def control_sums(controls: Floats, totals_times: Callable[[Floats], Floats]) -> Floats:
    """For each control X: [how many are below 0, and above; ΣX; ΣX·each control; ΣX·each Y]."""
    signs = [np.count_nonzero(side, axis=1) for side in (controls < 0, controls > 0)]
    products = np.einsum("ip,jp->ij", controls, controls)
    return np.column_stack(
        [*signs, controls.sum(axis=1), products, [totals_times(each) for each in controls]]
    )


def regress(sums: Floats, totals: Floats, cycles: int) -> tuple[Floats, Floats]:
    """The corrected totals, and Syx Sxx⁻¹ Sxy for the first two, from added `control_sums`."""
    signs, luck, products, mixed = np.split(sums, [2, 3, 3 + len(sums)], axis=1)
    products, mixed = products - luck * luck.T / cycles, mixed - luck * totals / cycles
    spreads = np.sqrt(products.diagonal())[:, None]
    is_sound = (np.abs(luck) < _MOST_STANDARD_ERRORS * spreads) & (spreads < np.inf)
    (used,) = np.nonzero(is_sound[:, 0] & (signs.min(axis=1) >= _FEWEST_OF_EACH_SIGN))
    if not used.size or not np.isfinite(mixed[used]).all():
        return totals, np.zeros((2, 2))
    correlations = (products / spreads / spreads.T)[np.ix_(used, used)]
    luck, mixed = (luck / spreads)[used, 0], (mixed / spreads)[used]
    slopes = np.linalg.pinv(correlations, _COLLINEAR, hermitian=True) @ mixed
    return totals - luck @ slopes, mixed[:, :2].T @ slopes[:, :2]
