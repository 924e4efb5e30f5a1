"""How a command ends when it does not succeed."""

from collections.abc import Sequence

from service.cli.layout import text

FAILED = 1
BAD_INPUT = 2
PARTLY_ANSWERED = 3
INTERRUPTED = 130
# As many as the API lists.
_MOST_FAULTS_SHOWN = 100


class CommandError(Exception):
    """Ends the command with plain lines on standard error."""

    def __init__(self, *lines: str, status: int = BAD_INPUT) -> None:
        super().__init__(*lines)
        self.lines = lines
        self.status = status


def refusal(faults: Sequence[tuple[str, str]], status: int = BAD_INPUT) -> CommandError:
    """One line for each fault: its JSON pointer, if it has one, and its message."""
    lines = (f"{place}: {message}" if place else message for place, message in faults)
    return CommandError(*map(text, list(lines)[:_MOST_FAULTS_SHOWN]), status=status)
