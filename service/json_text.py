"""Reading JSON so that it has one meaning. Nothing here knows of HTTP."""

from solvers.errors import ShockwiseError


class MalformedJsonError(ShockwiseError):
    """The bytes are not a JSON document with one meaning."""


class TooLargeError(ShockwiseError):
    """The document would take too much memory to read."""
