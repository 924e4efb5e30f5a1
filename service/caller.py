"""Who is asking. Each value follows its request onto threads."""

from contextvars import ContextVar

owner: ContextVar[str | None] = ContextVar("owner", default=None)
"""The digest of the request's API key; None where no keys are set."""

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)
"""Names the request in the log, and in `X-Request-ID`."""
