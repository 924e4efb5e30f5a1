"""Lifetime fits with known answers, on data that are hard for a general optimiser."""

import pytest

from solvers.fitting.lifetime import FitLifetimeRequest, fit_lifetime

MOSTLY_SURVIVORS = [
    *({"time": age} for age in range(1, 6)),
    {"time": 6, "failed": False, "count": 100},
]
WIDE_INTERVALS = [{"last_seen_working": age, "time": 10 * age} for age in (1, 10, 100)]


@pytest.mark.parametrize(
    ("records", "shape", "scale"),
    [(MOSTLY_SURVIVORS, 1.21554, 71.8325), (WIDE_INTERVALS, 0.653056, 73.3931)],
)
def test_weibull(records, shape, scale):
    request = FitLifetimeRequest(records=records, distributions=["weibull"])
    found = fit_lifetime(request).fits[0].distribution
    assert (found.shape, found.scale) == pytest.approx((shape, scale), rel=1e-5)
