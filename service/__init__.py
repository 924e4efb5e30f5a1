"""The Shockwise HTTP service and command line."""

# Nothing is imported here, so that the command line starts without loading the solvers.
__version__ = "0.1.0"
