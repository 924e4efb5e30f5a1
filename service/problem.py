"""The body of every error. The client shares it, so nothing here knows of the server."""

from solvers.schema import Frozen


class Fault(Frozen):
    """One thing that is wrong with a request."""

    pointer: str
    """A JSON pointer (RFC 6901) into the request body; empty for the body as a whole."""
    message: str
    """What is wrong there, and what would be right."""


class Problem(Frozen):
    """Why a request was not answered (RFC 9457)."""

    type: str
    """A stable name for the kind of problem; `about:blank` if the status says it all."""
    title: str
    """The kind of problem, in words."""
    status: int
    """The HTTP status code."""
    detail: str
    """What went wrong this time."""
    errors: tuple[Fault, ...]
    """The faults in the request body, up to 100; empty if the body is not the cause."""
