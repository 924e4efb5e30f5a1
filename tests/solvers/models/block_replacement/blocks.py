"""Short ways to state a block replacement model."""

from tests.published.nanda import law


def weibull(shape, scale=1.0, **more):
    return law("weibull", shape=shape, scale=scale, **more)


def mixture(*parts):
    return law("mixture", components=[{"weight": w, "distribution": d} for w, d in parts])


def kijima(kind, kept):
    return law(f"kijima_{kind}", age_kept=kept)


def block(lifetime, preventive=1, failure=5, **fields):
    costs = {"preventive": preventive, "failure": failure}
    return law("block_replacement", lifetime=lifetime, costs=costs, **fields)
