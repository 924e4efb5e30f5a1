"""Put seeded random models to every question, and hold the answers against each other.

    python -m benchmarks.survey --seeds 0 100 --log survey.jsonl

Each seed gives four models of each kind: ordinary and extreme, with many shocks and with few. A run
adds to its log and skips the models already there, so it can be stopped and resumed. It exits with
1 if it finds a fault.
"""

import argparse
import itertools
import json
import sys
from pathlib import Path

from benchmarks.survey.checks import CHECKS
from benchmarks.survey.examination import FAULTS, Finding, examine, summary
from benchmarks.survey.subject import ModelKey
from tests.random_models import KINDS


def _read(log: Path | None) -> dict[ModelKey, list[Finding]]:
    """A log has one line for each model, and a later line replaces an earlier one."""
    known = {}
    for line in log.read_text().splitlines() if log and log.exists() else ():
        key, results = json.loads(line)
        known[ModelKey(*key)] = [Finding(ModelKey(*key), *result) for result in results]
    return known


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--seeds", type=int, nargs=2, default=(0, 100), metavar=("FROM", "BELOW"))
    add("--kinds", nargs="+", choices=KINDS, default=KINDS)
    add("--checks", nargs="+", choices=CHECKS, help="run just these, and on every model")
    add("--log", type=Path, help="a file of findings to add to and resume from")
    add("--retry", action="store_true", help="examine again the logged models that had a fault")
    add("--patience", type=float, default=4, help="processor seconds for each call (default 4)")
    options = parser.parse_args(arguments)
    known, findings = _read(options.log), []
    both = (False, True)
    for seed, kind, *flags in itertools.product(range(*options.seeds), options.kinds, both, both):
        key = ModelKey(kind, seed, *flags)
        own = known.get(key)
        if own is None or (options.retry and any(each.verdict in FAULTS for each in own)):
            own = examine(key, options.checks, options.patience)
            if options.log:
                with options.log.open("a") as file:
                    print(json.dumps([key, [each[1:] for each in own]]), file=file)
        for each in own:
            if each.verdict in FAULTS:
                print(*key, each.check, each.verdict, each.detail, sep=" | ", flush=True)
        findings += own
    print(summary(findings))
    return int(any(each.verdict in FAULTS for each in findings))


if __name__ == "__main__":
    sys.exit(main())
