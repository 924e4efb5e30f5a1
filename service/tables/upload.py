"""A file as a route or a command received it."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Upload:
    content: bytes
    is_json: bool
    fields: dict[str, bytes] = field(default_factory=dict)
    """The other parts of a form."""
