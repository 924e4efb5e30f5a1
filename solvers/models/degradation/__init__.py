"""Wear that grows all the time, as a gamma or an inverse Gaussian process."""
