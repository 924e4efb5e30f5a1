"""Distributions of sums of non-negative variables, by FFT on a moment-preserving lattice.

Each variable's mass is spread to the ten nearest lattice points by Lagrange weights. That keeps
its first nine moments, so a cell may be far wider than one term as long as it is narrower than the
sum. Mass beyond the lattice is dropped, which is exact for non-negative terms, and an exponential
tilt keeps the FFT's wrap-around out of the result.
"""

from collections.abc import Callable

import numpy as np
import scipy
from numpy.polynomial import polynomial
from numpy.typing import NDArray

from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.quadrature import Panels, lagrange, powers

Spectrum = NDArray[np.complex128]

LOG_NEGLIGIBLE = -40.0
"""A log transform below this, 4e-18, is taken as that of no mass."""
# The lattice points, counted from a cell's start, that share its mass; and those that are read.
_SPREAD = np.arange(-4, 6)
_SPREAD_SLOPES = polynomial.polyder(lagrange(_SPREAD.astype(np.float64)))
_READ = np.arange(-2, 4)
_READ_BASIS = lagrange(_READ.astype(np.float64))
_MARGIN = 16  # spreading can move a little mass back from beyond the top
_PADDING = 4  # the FFT's period, in lengths of the lattice
_TILT = 30.0  # wrap-around is damped by e^-30, and rounding grows by e^(30/4)


class Lattice:
    """The interval [0, top] in equal cells."""

    def __init__(self, top: float, cells: int) -> None:
        self.cells = cells
        self.size = cells + _READ.size
        """The length of a table, with the cells that reading near its top needs."""
        self.step = top / cells
        self._period = _PADDING * cells
        self._tilt = _TILT / self._period
        delay = np.exp(-self._tilt - 2j * np.pi * scipy.fft.rfftfreq(self._period))
        second_difference = delay - 2 + 1 / delay
        # A running sum, corrected by Euler-Maclaurin into the integral up to each half point.
        self._integrate = (1 + second_difference / 24 - 17 * second_difference**2 / 5760) / (
            1 - delay
        )

    def log_spectrum(
        self, tail: Callable[[Floats], Floats], knots: Floats, mass: float
    ) -> Spectrum:
        """The log transform [frequency] of a measure of this total `mass`, spread on the lattice.

        `tail` gives its mass above x, and is smooth between `knots`. Point k gets ∫Lₖ dF, which is
        mass·Lₖ(0) + ∫Lₖ′·tail dx for its piecewise Lagrange polynomial Lₖ.
        """
        end = min(self.cells + _MARGIN, float(np.ceil(knots[-1] / self.step)))
        inside = knots[knots < end * self.step] / self.step
        panels = Panels(np.union1d(np.arange(end + 1), inside), 4)
        cell = panels.nodes.astype(np.int64)
        shares = powers(panels.nodes - cell, _SPREAD.size - 1) @ _SPREAD_SLOPES
        shares *= (tail(panels.nodes * self.step) * panels.weights)[:, None]
        # Integrating by parts leaves out the unit mass at 0, so that the transform's small
        # distance from 1 keeps its precision when raised to the power of a million.
        size = self.cells + _MARGIN + _SPREAD.size
        moved = np.bincount((cell[:, None] + _SPREAD - _SPREAD[0]).ravel(), shares.ravel(), size)
        place = np.arange(size) + _SPREAD[0]
        padded = np.zeros(self._period)
        padded[place] = moved[:size] * np.exp(-self._tilt * place)
        return log_near_one(scipy.fft.rfft(padded) + (mass - 1))

    def cumulate(self, spectra: Spectrum) -> Floats:
        """From transforms [row, frequency], the distribution functions [row, cell] at mid-cell."""
        tilted = scipy.fft.irfft(spectra * self._integrate, self._period)[:, : self.size]
        return np.asarray(tilted * np.exp(self._tilt * np.arange(self.size)))


def interpolate_rows(tables: Floats, places: Floats) -> Floats:
    """Tables [row, cell] at the same fractional places, [row, place].

    It is six-point Lagrange interpolation, which reads two cells below a place and three above.
    """
    cell = places.astype(np.int64)
    weights = powers(places - cell, _READ.size) @ _READ_BASIS
    return np.asarray(np.einsum("pkr,pk->rp", tables.T.take(cell[:, None] + _READ, 0), weights))


def interpolate(table: Floats, places: Floats, offsets: Ints) -> Floats:
    """The same interpolation in one flat table, each place counted from its own offset."""
    cell = places.astype(np.int64)
    weights = powers(places - cell, _READ.size) @ _READ_BASIS
    return np.asarray(np.einsum("pk,pk->p", table[(cell + offsets)[:, None] + _READ], weights))


def log_near_one(gap: Spectrum) -> Spectrum:
    """log(1 + gap), keeping the precision of a small gap."""
    square = np.maximum(gap.real * (2 + gap.real) + gap.imag**2, -0.5)
    modulus = np.where(square > -0.5, np.log1p(square) / 2, np.log(np.abs(1 + gap) + 1e-300))
    return np.asarray(modulus + 1j * np.arctan2(gap.imag, 1 + gap.real))


def exponentiate(logs: Spectrum) -> Spectrum:
    """exp, skipping the many high frequencies at which a long sum's transform is negligible."""
    spectra = np.zeros_like(logs)
    np.exp(logs, out=spectra, where=logs.real > LOG_NEGLIGIBLE)
    return spectra
