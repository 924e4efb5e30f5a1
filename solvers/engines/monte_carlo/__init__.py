"""Simulation: a second method, which shares only laws and model fields with the analytic one."""
