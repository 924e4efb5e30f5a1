"""Distributions of quantities that cannot be negative: lifetimes, intervals and damage."""

from solvers.laws.distributions.atomic import Constant, Empirical
from solvers.laws.distributions.base import BaseDistribution
from solvers.laws.distributions.elementary import (
    Exponential,
    Gompertz,
    Loglogistic,
    Uniform,
    Weibull,
)
from solvers.laws.distributions.gamma import Gamma
from solvers.laws.distributions.gaussian import InverseGaussian, Lognormal, Normal
from solvers.laws.distributions.mixture import Distribution, Minimum, Mixture, MixtureComponent
from solvers.laws.distributions.regression import Regression

__all__ = [
    "BaseDistribution",
    "Constant",
    "Distribution",
    "Empirical",
    "Exponential",
    "Gamma",
    "Gompertz",
    "InverseGaussian",
    "Loglogistic",
    "Lognormal",
    "Minimum",
    "Mixture",
    "MixtureComponent",
    "Normal",
    "Regression",
    "Uniform",
    "Weibull",
]
