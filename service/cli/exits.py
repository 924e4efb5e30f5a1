"""How a command ends when it does not succeed."""

FAILED = 1
BAD_INPUT = 2
PARTLY_ANSWERED = 3
INTERRUPTED = 130


class CommandError(Exception):
    """Ends the command with plain lines on standard error."""

    def __init__(self, *lines: str, status: int = BAD_INPUT) -> None:
        super().__init__(*lines)
        self.lines = lines
        self.status = status
