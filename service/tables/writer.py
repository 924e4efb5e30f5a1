"""CSV in which a spreadsheet finds no formula."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

# A spreadsheet set to another delimiter starts a new cell after a semicolon, tab or line break.
_FORMULA_START = re.compile(r"(?:^|(?<=[;\t\r\n]))(?=[\s\"]{0,255}[=+\-@＝＋－＠])|^(?=\s)")


def write_csv(rows: Iterable[Sequence[object]]) -> bytes:
    """UTF-8 and RFC 4180. None is an empty cell, and numbers keep all their digits."""
    output = io.StringIO()
    csv.writer(output).writerows(
        [_FORMULA_START.sub("'", cell) if isinstance(cell, str) else cell for cell in row]
        for row in rows
    )
    return output.getvalue().encode(errors="backslashreplace")


def prefers_csv(accept: str) -> bool:
    """Whether an Accept header ranks CSV above JSON. A tie goes to the one that is named."""
    weights = {}
    for entry in accept.lower().split(","):
        weight = re.search(r";\s*q=([01](?:\.\d*)?)", entry)
        weights[entry.partition(";")[0].strip()] = float(weight[1]) if weight else 1.0
    for_csv = weights.get("text/csv", 0)
    if "application/json" in weights:
        return for_csv > weights["application/json"]
    return for_csv > 0 and for_csv >= weights.get("*/*", 0)
