"""One record, and the row that it came from."""

from typing import Any, NamedTuple

from service.tables.columns import Columns


class Life(NamedTuple):
    columns: Columns
    at: int
    """The index of its row in `columns`."""
    fields: dict[str, Any]
    """Those of a `Record`; None for one that is not given."""
    component: str = ""
