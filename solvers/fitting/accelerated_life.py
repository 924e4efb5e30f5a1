"""Maximum likelihood for the accelerated failure time model.

A unit with covariates z lives e^η times as long as the baseline, where η = z·γ. So its ages enter
the baseline's likelihood divided by e^η, and a density is divided by e^η too.
"""

from dataclasses import replace

import numpy as np

from solvers.fitting.families import Family
from solvers.fitting.likelihood import Estimate, Known, first_maximum, log_width, search_space
from solvers.fitting.newton import DIFFERENCE, central_differences
from solvers.fitting.observations import Observations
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

    def derivatives(point: Floats) -> tuple[Floats, Floats]:
        shifts, at = design @ point[size:], np.append(point[:size], 0.0)

        def shifted(moved: Floats) -> Floats:
            return terms(moved[:size], shifts + moved[size])

        width = np.fmin(log_width(baseline.law(point[:size])), 1.0)
        steps = DIFFERENCE * np.append(np.ones(size), width)
        slopes, drops = central_differences(shifted, at, shifted(at), np.diag(steps))
        slopes = count * slopes / steps[:, None]  # [coordinate or η, row]
        drops = count * drops / np.outer(steps, steps)[..., None]
        mixed = drops[:size, size] @ design
        return np.append(slopes[:size].sum(axis=1), slopes[size] @ design), np.block(
            [
                [drops[:size, :size].sum(axis=2), mixed],
                [mixed.T, design.T * drops[size, size] @ design],
            ]
        )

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
