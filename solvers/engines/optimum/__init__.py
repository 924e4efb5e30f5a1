"""Optimising and reporting, written once against the cycle that every model supplies."""
