"""The tables of docs/integrate/warnings.md. `make docs` rewrites them."""

from itertools import groupby

from service.warning_codes import known_warnings
from tests.pages import markdown_table, write_block
from tests.server import ROOT

PAGE = ROOT / "docs/integrate/warnings.md"
BLOCK = "warnings"


def tables() -> str:
    sections = []
    for subject, warnings in groupby(known_warnings(), key=lambda each: each.subject):
        rows = ((f"`{each.code}`", each.means, each.action) for each in warnings)
        sections += [f"## {subject}", markdown_table(["Code", "Meaning", "What to do"], rows)]
    return "\n\n".join(sections)


if __name__ == "__main__":
    write_block(PAGE, BLOCK, tables())
