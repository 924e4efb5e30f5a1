"""Distributions, and the laws of shocks, damage and strength. Each is also its JSON schema."""

from solvers.laws.damage import CommonFactor, DamageSequence, Progression
from solvers.laws.distributions import (
    Constant,
    Distribution,
    Empirical,
    Exponential,
    Gamma,
    Gompertz,
    InverseGaussian,
    Loglogistic,
    Lognormal,
    Minimum,
    Mixture,
    MixtureComponent,
    Normal,
    Uniform,
    Weibull,
)
from solvers.laws.intensity import (
    ConstantIntensity,
    ExponentialIntensity,
    HazardIntensity,
    PowerLawIntensity,
    TableIntensity,
)
from solvers.laws.shocks import (
    MixedPoissonShocks,
    NonhomogeneousPoissonShocks,
    PoissonShocks,
    RenewalShocks,
)
from solvers.laws.strength import (
    BrownianStrength,
    ConstantStrength,
    ExponentialStrength,
    LinearStrength,
    RandomScaleStrength,
    TableStrength,
)
from solvers.laws.table import AgeTable
from solvers.laws.wear import GammaProcess, InverseGaussianProcess, WearProcess

__all__ = [
    "AgeTable",
    "BrownianStrength",
    "CommonFactor",
    "Constant",
    "ConstantIntensity",
    "ConstantStrength",
    "DamageSequence",
    "Distribution",
    "Empirical",
    "Exponential",
    "ExponentialIntensity",
    "ExponentialStrength",
    "Gamma",
    "GammaProcess",
    "Gompertz",
    "HazardIntensity",
    "InverseGaussian",
    "InverseGaussianProcess",
    "LinearStrength",
    "Loglogistic",
    "Lognormal",
    "Minimum",
    "MixedPoissonShocks",
    "Mixture",
    "MixtureComponent",
    "NonhomogeneousPoissonShocks",
    "Normal",
    "PoissonShocks",
    "PowerLawIntensity",
    "Progression",
    "RandomScaleStrength",
    "RenewalShocks",
    "TableIntensity",
    "TableStrength",
    "Uniform",
    "WearProcess",
    "Weibull",
]
