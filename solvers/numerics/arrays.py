"""Names for the array types used throughout, and two ways to choose among their entries."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def even_indices(size: int, most: int) -> Ints:
    """Up to `most` indices of an array of this size, evenly spaced from its first to its last."""
    return np.linspace(0, size - 1, min(size, most)).round().astype(np.int64)


def last_least(costs: Floats) -> Ints:
    """The cheapest column of each row; of equals, the latest."""
    return np.asarray(costs.shape[1] - 1 - costs[:, ::-1].argmin(axis=1))
