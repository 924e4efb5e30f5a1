"""The tolerances that more than one routine depends on. All are relative."""

TIE = 1e-11
"""Numbers this close are equal: ten damages of 0.1 make 1, and three cycles of 0.7 end at 2.1.
It is well above the rounding of a long sum, and well below `GAP`."""

GAP = 1e-9
"""The distance at which a function is read just before a jump. It is clear of `TIE`, and far
below any accuracy that an answer promises."""

NEAR_OPTIMAL = 0.01
"""A policy that costs at most this much more than the best is reported as near-optimal."""

PROMISED_ACCURACY = 1e-4
"""An analytic cost rate whose error is larger than this comes with a warning."""

FORMULA_ROUNDING = 1e-12
"""The error of a cost rate that comes from closed forms, or from quadrature that has converged:
some thousands of roundings, as the special functions in it are not correct to the last digit."""

CONVOLUTION_NOISE = 1e-11
"""A probability below this cannot be told from the rounding of a convolution. It is absolute."""


def near_optimal_ceiling(best: float) -> float:
    """The highest cost rate that is near-optimal. The best may be negative, as a profit."""
    return best + NEAR_OPTIMAL * abs(best)
