"""How the two pictures of fits draw their candidates."""

from matplotlib.axes import Axes

from service.plots import words
from service.plots.canvas import BLUE, GREEN, ORANGE
from solvers.laws.distributions import Distribution, Mixture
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
    return distribution.kind
