"""One unit's events, and the components of an asset as units of their own."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from service.tables.columns import Columns
from service.tables.event_types import Effect
from service.tables.labels import category_names, id_key, id_keys
from service.tables.source import RecordSource
from service.tables.table import MOST_ROWS, TableError

FACTS = ("start", "end", "installed")
"""What any one of a unit's rows may say of it."""


class Event(NamedTuple):
    moment: float
    effect: Effect
    at: int
    """The index of its row."""


@dataclass
class UnitLog:
    """One asset, or one component of it."""

    asset: str
    component: str
    columns: Columns
    index: int
    """Its first row in `columns`, which is the register if it has no row in the log."""
    facts: dict[str, float] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    """In the order of the file, with those that have no effect."""

    @property
    def is_in_order(self) -> bool:
        """Whether the file lists its failures and replacements oldest first, or newest first."""
        moments = [e.moment for e in self.events if e.effect in ("failure", "replacement")]
        return moments in (sorted(moments), sorted(moments, reverse=True))

    @property
    def name(self) -> str:
        return f"{self.asset} / {self.component}" if self.component else self.asset


def by_component(units: Sequence[UnitLog], source: RecordSource) -> list[UnitLog]:
    """Give each component its asset's facts, and each asset the components that never failed."""
    assets: dict[str, list[UnitLog]] = {}
    for unit in units:
        assets.setdefault(id_key(unit.asset), []).append(unit)
    is_listed = source.register is not None and "component" in source.register.at
    usual = {} if is_listed else _usual_components(assets, source)
    found = [unit for key, own in assets.items() for unit in _components(own, usual.get(key, ()))]
    if len(found) > sum(bool(unit.component) for unit in units):
        source.findings.warn(
            "assumed_components",
            "An asset with no order for a component was taken to have it, unfailed since the asset "
            "was new. If assets differ, give their type as `group_column`, or list each asset's "
            "components in the register.",
        )
    return found


def _usual_components(
    assets: Mapping[str, list[UnitLog]], source: RecordSource
) -> dict[str, list[str]]:
    """For each asset, the components that those of its group have."""
    groups = dict.fromkeys(assets, "")
    for columns in source.joined:
        if (group := columns.labels.get("group")) and group is not columns.at.get("component"):
            groups |= zip(id_keys(columns), category_names(group), strict=True)
    found: dict[str, set[str]] = {}
    for key, units in assets.items():
        found.setdefault(groups[key], set()).update(u.component for u in units if u.component)
    if sum(len(found[groups[key]]) for key in assets) > MOST_ROWS:
        raise TableError("There are too many pairs of asset and component. Split the file.")
    return {key: sorted(found[groups[key]]) for key in assets}


def _components(units: list[UnitLog], usual: Sequence[str]) -> Iterator[UnitLog]:
    # A row that names no component, such as a removal, speaks of the whole asset.
    wholes = [unit for unit in units if not unit.component]
    own = {unit.component: unit for unit in units if unit.component}
    facts = _agreed_facts(units) | _agreed_facts(wholes)
    # The components share one meter, so the latest reading of any is that of all.
    latest = max((event for unit in own.values() for event in unit.events), default=None)
    events = [event for whole in wholes for event in whole.events]
    events += [latest._replace(effect="none")] if latest else []
    for unit in own.values():
        yield replace(unit, facts=facts | unit.facts, events=[*unit.events, *events])
    for component in usual if "installed" in facts else ():
        if component not in own:
            yield replace(units[0], component=component, facts=facts, events=events)


def _agreed_facts(units: list[UnitLog]) -> dict[str, float]:
    found = {fact: {u.facts[fact] for u in units if fact in u.facts} for fact in FACTS}
    return {fact: values.pop() for fact, values in found.items() if len(values) == 1}
