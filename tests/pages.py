"""The generated blocks of the docs: `<!-- name -->` to `<!-- /name -->`."""

from collections.abc import Iterable, Sequence
from pathlib import Path


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, cells))} |" for cells in lines)


def read_block(page: Path, name: str) -> str:
    return _split(page, name)[1].strip()


def write_block(page: Path, name: str, text: str) -> None:
    before, _, after = _split(page, name)
    page.write_text(f"{before}<!-- {name} -->\n{text}\n<!-- /{name} -->{after}", encoding="utf-8")


def _split(page: Path, name: str) -> tuple[str, str, str]:
    before, rest = page.read_text(encoding="utf-8").split(f"<!-- {name} -->")
    block, after = rest.split(f"<!-- /{name} -->")
    return before, block, after
