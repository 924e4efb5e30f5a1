"""The law of a fleet's number of replacements in each period, and in all.

Positions in a fleet are independent, so characteristic functions multiply and cumulants add. The
law is found exactly by inverting the first or, once it is wide, by the Cornish-Fisher expansion.
"""

import numpy as np
from scipy import special

from solvers.numerics.arrays import Floats

# The inversion sees this many counts about the mean: 12 standard deviations each way, at the
# variance from which the expansion is used. That is then right to about 1e-4 in probability.
_COUNTS_SEEN, _WIDE_VARIANCE = 512, 400
# A probability this near the service level meets it; the inversion rounds by less.
_ROUNDING = 1e-9
# Cohorts times windows at once, which bounds the memory.
_LAWS_AT_ONCE = 4000


class ReplacementCounts:
    """A window is a period, or as the last one all of them."""

    def __init__(self, windows: int) -> None:
        self.cumulants = np.zeros((4, windows))
        self.sampling_variance = np.zeros(windows)
        """Of the mean, where the laws were estimated from samples."""
        self._transform = np.ones((windows, _COUNTS_SEEN // 2 + 1), dtype=np.complex128)

    def add(self, laws: Floats, sizes: Floats, samples: Floats | None = None) -> None:
        """`laws` is P(count) as [cohort, window, count], for one position of each cohort."""
        counts = np.arange(laws.shape[-1])
        mean = laws @ counts
        second, third, fourth = (
            (laws * (counts - mean[..., None]) ** power).sum(axis=-1) for power in (2, 3, 4)
        )
        self.cumulants += sizes @ np.array([mean, second, third, fourth - 3 * second**2])
        if samples is not None:
            self.sampling_variance += (sizes**2 / samples) @ second
        narrow = np.flatnonzero(self.cumulants[1] <= _WIDE_VARIANCE)
        turns = np.outer(counts, np.arange(self._transform.shape[1])) / _COUNTS_SEEN
        waves, batch = np.exp(-2j * np.pi * turns), _LAWS_AT_ONCE // (narrow.size + 1) + 1
        for start in range(0, sizes.size, batch):
            some = slice(start, start + batch)
            transforms = laws[some, narrow] @ waves
            self._transform[narrow] *= (transforms ** sizes[some, None, None]).prod(axis=0)

    def include(self, other: "ReplacementCounts") -> None:
        self.cumulants += other.cumulants
        self.sampling_variance += other.sampling_variance
        self._transform *= other._transform

    def quantiles(self, level: float) -> list[int]:
        """For each window, the least count that is not exceeded with this probability."""
        mean, variance, third, fourth = self.cumulants
        least = np.maximum(np.round(mean) - _COUNTS_SEEN // 2, 0)
        places = (least[:, None] + np.arange(_COUNTS_SEEN)) % _COUNTS_SEEN
        law = np.take_along_axis(np.fft.irfft(self._transform), places.astype(np.int64), axis=1)
        exact = least + (law.cumsum(axis=1)[:, :-1] < level - _ROUNDING).sum(axis=1)
        # Sheppard's correction, since the count is a smooth law that has been rounded.
        smooth, z = np.maximum(variance - 1 / 12, 1), special.ndtri(level)
        skew, excess = third / smooth**1.5, fourth / smooth**2
        score = z + skew * (z**2 - 1) / 6 + excess * (z**3 - 3 * z) / 24
        score -= skew**2 * (2 * z**3 - 5 * z) / 36
        expanded = np.maximum(np.ceil(mean + np.sqrt(smooth) * score - 0.5), 0)
        return [int(each) for each in np.where(variance <= _WIDE_VARIANCE, exact, expanded)]
