"""What the reading of a file has to say: notes, warnings, and questions that stop it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from service.tables.table import Row, TableError, rows_named
from solvers.core.answers import Notice


@dataclass
class Findings:
    """Whatever could change the answer is a warning or a question, and names its option."""

    notes: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    questions: list[TableError] = field(default_factory=list)
    """Gathered rather than raised at once, so that a preview can show them all."""
    options: dict[str, str | int | bool | list[str]] = field(default_factory=dict)
    """The options that would state what was found out."""
    measured_in: dict[str, str] = field(default_factory=dict)
    """The units of time, money and damage that the file states, or that its dates were read in.
    Money is "" if thousands or millions of no stated currency were multiplied out."""

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def warn(self, code: str, message: str) -> None:
        if (notice := Notice(code=code, message=message)) not in self.warnings:
            self.warnings.append(notice)

    def leave_out(self, rows: Sequence[Row], why: str, table: str = "") -> None:
        if rows:
            self.note(f"Left out, {why}: {rows_named(rows)}{table and ' of '}{table}.")

    def require_no_question(self) -> None:
        if self.questions:
            raise self.questions[0]
