"""How the pictures of fits draw their candidates."""

from matplotlib.axes import Axes

from service.plots import words
from service.plots.canvas import BLUE, GREEN, ORANGE
from solvers import LifetimeFits
from solvers.errors import InputError
from solvers.laws.distributions import Distribution, Minimum, Mixture
from solvers.numerics.arrays import Floats

_LOOKS = ((BLUE, "-", 2.2), (ORANGE, "--", 1.5), (GREEN, ":", 1.7))
SHOWN = len(_LOOKS)
POINTS = 300


def candidate(axes: Axes, rank: int, x: Floats, y: Floats, name: str, delta_aic: float) -> None:
    colour, dashes, width = _LOOKS[rank]
    label = f"{name}, " + (f"AIC +{words.number(delta_aic, 2)}" if rank else "best")
    axes.plot(x, y, color=colour, linestyle=dashes, linewidth=width, label=label)


def family_of(distribution: Distribution) -> str:
    if isinstance(distribution, Mixture):
        return " or ".join(
            "0" if part.support()[1] == 0 else str(dict(part)["kind"])
            for _, part in distribution.components()[:2]
        )
    if isinstance(distribution, Minimum):
        return f"first of {len(distribution.parts)} modes"
    return distribution.kind


def require_curve(answer: LifetimeFits) -> None:
    curve = answer.survival
    if answer.fits and not answer.data.failures:
        raise InputError("Records with no failures have no curve to draw.")
    if not answer.fits or not curve.points or curve.points[-1].age < curve.from_age:
        raise InputError("There is no fit, or no survival curve. Send the answer unchanged.")


def lifetime_heading(answer: LifetimeFits) -> tuple[str, str]:
    """The title, and the start of the note."""
    best = answer.fits[0]
    # With covariates the parameters are the baseline's, not those of the curve that is drawn.
    shown = {} if best.regression else best.parameters
    parameters = (f"{name} {words.number(p.estimate)}" for name, p in shown.items())
    title = words.shorten(", ".join([family_of(best.distribution), *parameters]), 100)
    note = f"Failures: {answer.data.failures:,}. Survivors: {answer.data.survivors:,}."
    if best.regression:
        note += " The fit is for the covariates in `at`, or else for typical ones."
        note += "" if answer.modes else " The records' ages are adjusted to them."
    if answer.groups:
        note += " All groups are pooled; draw a group's own answer to see it alone."
    return f"Best fit: {title}", note
