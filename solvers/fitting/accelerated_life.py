"""Maximum likelihood for the accelerated failure time model.

A unit with covariates z lives e^η times as long as the baseline, where η = z·γ. So its ages enter
the baseline's likelihood divided by e^η, and a density is divided by e^η too.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from solvers.fitting.families import Family
from solvers.fitting.likelihood import Estimate, Known, first_maximum, log_width, search_space
from solvers.fitting.newton import DIFFERENCE, central_differences
from solvers.fitting.observations import Observations
from solvers.fitting.parameter_space import ParameterSpace
from solvers.laws.distributions import Distribution
from solvers.laws.distributions.regression import stretched
from solvers.numerics.arrays import Floats
from solvers.progress import report


def fit_accelerated_life(family: Family, observations: Observations, known: Known) -> Estimate:
    """A point is the baseline's coordinates, then γ. Its law is the baseline, at z = 0.

    A row depends on γ only through its η. So differences in the baseline's coordinates and in one
    shift of every η give all derivatives by the chain rule, however many covariates there are.
    """
    baseline, starts = search_space(family, observations, known)
    size, count, design = len(baseline.names), observations.count, observations.covariates
    exact, bracketed = np.flatnonzero(observations.exact), np.flatnonzero(observations.bracketed)
    inexact, late = np.flatnonzero(~observations.exact), np.flatnonzero(observations.entry)

    def terms(coordinates: Floats, shifts: Floats) -> Floats:
        """Each row's log-likelihood [row], given its η [row]."""
        try:
            law = baseline.law(coordinates)
        except (ArithmeticError, ValueError):
            return np.full(count.size, -np.inf)
        report()
        clock, values = np.exp(-shifts), np.empty(count.size)
        low = observations.low * clock
        values[exact] = law.log_pdf(low[exact]) - shifts[exact]
        values[inexact] = -law.cumulative_hazard(low[inexact])
        if bracketed.size:
            high = law.cumulative_hazard((observations.high * clock)[bracketed])
            values[bracketed] += np.log(-np.expm1(-values[bracketed] - high))
        if late.size:
            values[late] += law.cumulative_hazard((observations.entry * clock)[late])
        return values

    @np.errstate(all="ignore")
    def surface(point: Floats) -> float:
        total = float(count @ terms(point[:size], design @ point[size:]))
        return total if np.isfinite(total) else -np.inf

    def by_differences(coordinates: Floats, shifts: Floats) -> tuple[Floats, Floats]:
        def shifted(moved: Floats) -> Floats:
            return terms(moved[:size], shifts + moved[size])

        at, width = np.append(coordinates, 0.0), np.fmin(log_width(baseline.law(coordinates)), 1.0)
        steps = DIFFERENCE * np.append(np.ones(size), width)
        slopes, drops = central_differences(shifted, at, shifted(at), np.diag(steps))
        return slopes / steps[:, None], drops / np.outer(steps, steps)[..., None]

    has_formulas = family == "weibull" and not known and not bracketed.size
    by_row = _weibull_derivatives(baseline, observations) if has_formulas else by_differences
    weighted = count[:, None] * design

    def derivatives(point: Floats) -> tuple[Floats, Floats]:
        slopes, drops = by_row(point[:size], design @ point[size:])
        mixed = drops[:size, size] @ weighted
        own, slope = drops[:size, :size] @ count, slopes[:size] @ count
        information = np.block([[own, mixed], [mixed.T, design.T * drops[size, size] @ weighted]])
        return np.append(slope, slopes[size] @ weighted), information

    space = baseline._replace(law=lambda point: baseline.law(point[:size]))
    points = [np.append(start, np.zeros(design.shape[1])) for start in starts]
    points.sort(key=surface, reverse=True)
    return first_maximum(family, space, surface, points, derivatives)


def at_covariates(estimate: Estimate, row: Floats) -> Estimate:
    """The same fit, with the laws of a unit whose covariates are further by `row` [column]."""
    space = estimate.space

    def law(point: Floats) -> Distribution:
        return stretched(space.law(point), float(row @ point[len(space.names) :]))

    return replace(estimate, space=space._replace(law=law), distribution=law(estimate.point))


def _weibull_derivatives(
    baseline: ParameterSpace, observations: Observations
) -> Callable[[Floats, Floats], tuple[Floats, Floats]]:
    """Each row's gradient [3, row] and minus its Hessian [3, 3, row] in (a, b, η), in closed form.

    In the Weibull's coordinates log H(t) = a + u, with u = e^b·(log(t/pivot) − η). A row is
    δ·(a + b + u − log t) − H(t) + H(entry), where δ is 1 for a failure. This is several times
    quicker than differences, for the family that is fitted most.
    """
    pivot = dict(baseline.law(np.zeros(2)))["scale"]
    ages = np.array([observations.low, observations.entry])
    is_positive, failed = ages > 0, observations.failed.astype(np.float64)
    logs = np.log(np.where(is_positive, ages / pivot, 1.0))

    def derivatives(coordinates: Floats, shifts: Floats) -> tuple[Floats, Floats]:
        shape = np.exp(coordinates[1])
        u = shape * (logs - shifts)  # [exit or entry, row]
        hazards = np.exp(coordinates[0] + u, out=np.zeros_like(u), where=is_positive)
        s0, s1, s2 = (each[0] - each[1] for each in (hazards, hazards * u, hazards * u * u))
        residual, own = failed - s0, failed * u[0]
        a_eta, b_eta = -shape * s0, shape * (residual - s1)
        drops = [[s0, s1, a_eta], [s1, s1 + s2 - own, b_eta], [a_eta, b_eta, shape**2 * s0]]
        return np.array([residual, failed + own - s1, -shape * residual]), np.array(drops)

    return derivatives
