"""Whatever the layout, a table is read rightly, or the cause is named."""

import re
from collections import Counter

import pytest

from service.tables import TableError
from service.tables.options import LifetimeOptions
from tests.service.tables.random_tables import random_table
from tests.service.tables.sheets import lives

OPTION = re.compile(rf"\b(?:{'|'.join(LifetimeOptions.model_fields)})(?=[`=\s.,])")
# These are given for right readings too, so they do not excuse a wrong one.
ROUTINE = {"unknown_first_lives", "assumed_flags"}


def check_refusal(refusal, given, seed):
    advised = set(OPTION.findall(refusal.message))
    assert advised or refusal.column, (seed, refusal.message)
    assert advised.isdisjoint(given), (seed, refusal.message)


def verdict(seed):
    written = random_table(seed)
    try:
        found = lives(written.content, **written.options)
    except TableError as refusal:
        check_refusal(refusal, written.options, seed)
        return written, "refused"
    read = Counter()
    for record in found["records"]:
        read[record["time"], record["failed"]] += record.get("count", 1)
    if read == Counter(written.lives):
        return written, "right"
    warnings = [each.message for each in found["table"].warnings if each.code not in ROUTINE]
    causes = [
        text
        for text in warnings
        if not re.match("Site|Werk|Usine|Planta|공장|Zakład|n .rpm", text, re.I)
    ]
    assert any(map(OPTION.search, causes)), (seed, found["table"])
    return written, "warned"


@pytest.mark.parametrize(
    "seeds",
    [range(300), pytest.param(range(300, 5000), marks=pytest.mark.slow)],
    ids=["some", "many"],
)
def test_each_table_is_right_or_warned_or_refused_by_name(seeds):
    verdicts = Counter(
        outcome
        for written, outcome in map(verdict, seeds)
        if written.language != "unknown"
        and (written.options.get("layout") or not written.is_history)
    )
    # Refusing everything would keep the promise too.
    assert verdicts["right"] > 0.9 * verdicts.total()
