"""Mean numbers of failures by methods that share nothing with the solvers."""

import math

import numpy as np
from scipy import special


def weibull_renewals(time: float, shape: float) -> float:
    """Smith and Leadbetter's power series, for a scale of 1 and times up to about 2."""
    moments = [math.gamma(k * shape + 1) / math.factorial(k) for k in range(1, 41)]
    terms: list[float] = []
    for k, moment in enumerate(moments):
        terms.append(moment - sum(moments[j] * terms[k - j - 1] for j in range(k)))
    return math.fsum(
        -((-(time**shape)) ** k) * term / math.gamma(k * shape + 1)
        for k, term in enumerate(terms, start=1)
    )


def gamma_renewals(time: float, shape: float) -> float:
    """For a mean life of 1: the sum of n lives is a gamma too."""
    counts = np.arange(1, 3 * time + 300 / min(shape, 1))
    return float(special.gammainc(counts * shape, time * shape).sum())


def kijima_1_failures(time: float, shape: float, kept: float) -> float:
    """A Weibull of scale 1: the equation for the intensity, by the trapezoid rule, extrapolated."""

    def on_steps(steps: int) -> float:
        times, step = np.linspace(0, time, steps + 1), time / steps
        intensity = np.zeros(steps + 1)
        for now in range(1, steps + 1):
            virtual = kept * times[: now + 1]
            age = virtual + times[now] - times[: now + 1]
            density = shape * age ** (shape - 1) * np.exp(virtual**shape - age**shape)
            earlier = step * density[:-1] @ intensity[:now]
            intensity[now] = (density[0] + earlier) / (1 - step * density[-1] / 2)
        return float(step * (intensity.sum() - intensity[-1] / 2))

    coarse, middle, fine = on_steps(100), on_steps(200), on_steps(400)
    return (64 * fine - 20 * middle + coarse) / 45


def kijima_2_long_run_rate(shape: float, kept: float) -> float:
    """A Weibull of scale 1. At a failure H is Σ aᵏ·Eₖ with a = q^shape, a hypoexponential; and in
    the long run a run is as long as what a repair takes off."""
    ratio, powers = kept**shape, np.arange(60.0)
    weights = [np.prod(1 / (1 - ratio ** np.delete(powers - k, k))) for k in range(12)]
    age = math.gamma(1 + 1 / shape) * sum(w * kept**k for k, w in enumerate(weights))
    return float(1 / ((1 - kept) * age))
