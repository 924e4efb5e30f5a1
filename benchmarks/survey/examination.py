"""From a model's checks to verdicts, and from many verdicts to a table."""

import math
import time
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

from benchmarks.survey.checks import CHECKS, Check
from benchmarks.survey.subject import ModelKey, Subject, VerdictError
from solvers import ShockwiseError
from tests.pages import markdown_table

SOUND = ("held", "warned", "refused", "timed out")
FAULTS = ("wrong", "beaten", "crashed")


class Finding(NamedTuple):
    """The result of one check of one model."""

    key: ModelKey
    check: str
    verdict: str
    detail: str
    seconds: float
    """Processor time. An answer that several checks share is charged to the first."""
    silence: float
    """The most processor time between two reports of progress."""


def examine(
    key: ModelKey, names: Collection[str] | None = None, patience: float = math.inf
) -> list[Finding]:
    """Run the named checks that apply to a model or, given none, those whose turn it is."""
    subject, findings = Subject(key, patience), []
    for turn, (name, check) in enumerate(CHECKS.items()):
        is_due = subject.case.is_quick or (key.seed + turn) % check.every == 0
        if (is_due if names is None else name in names) and check.applies(subject.case):
            started, subject.silence = time.process_time(), 0
            verdict, detail = _judge(check, subject)
            seconds = round(time.process_time() - started, 3)
            findings.append(Finding(key, name, verdict, detail, seconds, round(subject.silence, 3)))
    return findings


def _judge(check: Check, subject: Subject) -> tuple[str, str]:
    try:
        check.run(subject)
    except VerdictError as error:
        return error.args[0], error.args[1]
    except ShockwiseError as error:
        return "refused", error.message
    except Exception as error:
        return "crashed", repr(error)
    return "held", ""


def summary(findings: Sequence[Finding]) -> str:
    verdicts, rows = (*SOUND, *FAULTS), []
    for name in CHECKS:
        own = [each for each in findings if each.check == name]
        counts = Counter(each.verdict for each in own)
        seconds = f"{sum(each.seconds for each in own):.0f}"
        rows.append([name, str(len(own)), *(str(counts[each]) for each in verdicts), seconds])
    heads = ["Check", "Models", *map(str.capitalize, verdicts), "Seconds"]
    return (
        f"{markdown_table(heads, rows)}\n\n"
        f"{len({each.key for each in findings})} models, in "
        f"{sum(each.seconds for each in findings):.0f} s of processor time. The longest wait for "
        f"a report of progress was {max((each.silence for each in findings), default=0):.1f} s."
    )
