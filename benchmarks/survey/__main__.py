"""Put seeded random models to every question, and hold the answers against each other.

    python -m benchmarks.survey --log survey.jsonl

The models of each kind are ordinary or extreme, with many shocks or few. A run adds to its log and
skips the models already there, so it can be stopped and resumed. It exits with 1 on any fault.
"""

import argparse
import itertools
import json
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.survey.checks import CHECKS
from benchmarks.survey.examination import FAULTS, Finding, examine, summary
from benchmarks.survey.subject import ModelKey
from tests.pages import write_block
from tests.random_models import KINDS

_PAGE = Path(__file__).parents[2] / "docs" / "validation.md"
# An extreme model with many shocks takes as long as five others, so one seed in this many has them.
_SEEDS_PER_SLOW_MODEL = 5


def _keys(seeds: range, kinds: Sequence[str]) -> Iterator[ModelKey]:
    both = (False, True)
    for seed, kind, extreme, few_shocks in itertools.product(seeds, kinds, both, both):
        if few_shocks or not extreme or seed % _SEEDS_PER_SLOW_MODEL == 0:
            yield ModelKey(kind, seed, extreme, few_shocks)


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
    add("--seeds", type=int, nargs=2, default=(0, 80), metavar=("FROM", "BELOW"))
    add("--kinds", nargs="+", choices=KINDS, default=KINDS)
    add("--checks", nargs="+", choices=CHECKS, help="run just these, and on every model")
    add("--log", type=Path, help="a file of findings to add to and resume from")
    add("--retry", action="store_true", help="examine again the logged models that had a fault")
    add("--write", action="store_true", help="put the table in docs/validation.md too")
    add("--patience", type=float, default=4, help="processor seconds for each call (default 4)")
    options = parser.parse_args(arguments)
    known, findings = _read(options.log), []
    for key in _keys(range(*options.seeds), options.kinds):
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
    if options.write:
        write_block(_PAGE, "Survey", summary(findings))
    return int(any(each.verdict in FAULTS for each in findings))


if __name__ == "__main__":
    sys.exit(main())
