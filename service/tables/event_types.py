"""Which rows of a log are failures or shocks, which are replacements, and which are neither."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from statistics import fmean, median
from typing import Literal

from service.tables.columns import Columns
from service.tables.labels import category_names
from service.tables.meanings import (
    Meaning,
    is_misspelt,
    legend_of,
    meanings_of,
    word_of,
    words_listed,
)
from service.tables.profile import Column
from service.tables.table import Cell, TableError, listed
from solvers.fitting.reading import EventType

Effect = Literal["failure", "replacement", "end", "installation", "none"]

_MOST_TYPES = 100
_LARGEST_COST = 1e100
"""Below this, sums of costs cannot overflow."""
_EFFECTS: dict[Meaning | None, Effect] = {
    "yes": "failure",
    "failed": "failure",
    "repair": "failure",
    "replaced": "replacement",
    "no": "end",
    "end": "end",
    "survivor": "end",
    "running": "end",
    "installed": "installation",
    "other_work": "none",
}


def has_order_words(column: Column) -> bool:
    """Whether, under any name, it has words such as Corrective and Preventive."""
    words = (word_of(cell) for cell in column.sample) if column.kind == "text" else ()
    meanings = set(meanings_of(word for word in words if len(word) > 2).values())
    is_mixed = not (meanings.isdisjoint({"failed", "repair"}) or meanings <= {"failed", "repair"})
    return is_mixed and None not in meanings


def assign_listed_types(columns: Columns) -> None:
    """The one column that has the `failed_values` holds the types, whatever it is called."""
    wanted = words_listed(columns.options.failed_values)
    spare = (
        c for c in columns.spare() if wanted and c.kind == "text" and len(c.counts) < _MOST_TYPES
    )
    found = [column for column in spare if not wanted.isdisjoint(map(word_of, column.counts))]
    if len(found) == 1:
        columns.at.setdefault("event", found[0])


class EventTypes:
    """The effect of each row, by `failed_values` and `replaced_values`, or else by its word."""

    def __init__(self, columns: Columns, is_of_shocks: bool) -> None:
        self._columns, self._is_of_shocks = columns, is_of_shocks
        self._noun = "shock" if is_of_shocks else "failure"
        options = columns.options
        if "event" not in columns.at:
            for name in ("failed_values", "replaced_values"):
                if getattr(options, name):
                    raise columns.missing(f"the `{name}`", "Give the option event_column.")
            self._names = [""] * len(columns.rows)
            self._guesses: dict[str, Effect | None] = {}
            self._of_type: dict[str, Effect] = {"": "failure"}
        else:
            self._column = columns.at["event"]
            self._names = category_names(self._column)
            self._counts = Counter(self._names)
            words = {name: word_of(name) for name in self._counts}
            meanings = meanings_of(words.values()) | legend_of(self._column.heading.aside)
            guesses = {name: self._guess(meanings[word]) for name, word in words.items()}
            timed = zip(self._names, columns.cells("time"), strict=True)
            if not any(name == "" and time != "" for name, time in timed):
                # Such a row only lists a unit.
                guesses[""] = "none"
            unknown = [name for name, guess in guesses.items() if guess is None]
            if (
                is_of_shocks
                and len(unknown) == 1
                and set(guesses.values()) - {"none"} == {None, "end"}
            ):
                # Beside "End", the only other word can be nothing but the shocks.
                guesses[unknown[0]] = "failure"
            self._guesses = guesses
            self._of_type = self._settle(words, guesses)
        self.effects = [self._of_type[name] for name in self._names]

    def _guess(self, meaning: Meaning | None) -> Effect | None:
        options = self._columns.options
        if options.layout == "history" and meaning == "running":
            # A unit that was found working goes on as it was.
            return "none"
        is_code = meaning == "survivor" or (meaning == "no" and options.layout == "history")
        return None if is_code and options.failed_values else _EFFECTS.get(meaning)

    def is_unused_renewal(self, index: int) -> bool:
        """Whether the row was left out, although its word is one such as "preventive"."""
        name = self._names[index]
        return self._of_type[name] == "none" and self._guesses.get(name) == "replacement"

    def _settle(
        self, words: Mapping[str, str], guesses: Mapping[str, Effect | None]
    ) -> dict[str, Effect]:
        columns, options = self._columns, self._columns.options
        failed, replaced = (
            words_listed(options.failed_values),
            words_listed(options.replaced_values),
        )
        if both := failed & replaced:
            raise TableError(f"{listed(both)} is in both `failed_values` and `replaced_values`.")
        self._require_found("failed_values", set(words.values()))
        self._require_found("replaced_values", set(words.values()))
        effects: dict[str, Effect] = {}
        guessed, unknown = [], []
        for name, word in words.items():
            guess = guesses[name]
            if word in failed or word in replaced:
                effects[name] = "failure" if word in failed else "replacement"
            elif (
                guess in ("end", "installation")
                or (guess == "failure" and not failed)
                or (guess == "replacement" and not (failed or replaced or self._is_of_shocks))
            ):
                effects[name] = guess
            else:
                effects[name] = "none"
                unknown += [name] * (guess is None)
                guessed += [name] * (guess != "none")
        if unknown and not failed:
            raise columns.error(
                f"These are the types of event: {self._column.common(8)}. List those that are a "
                f"{self._noun} in the option `failed_values`"
                + ("" if replaced else ", and those that renew a working unit in `replaced_values`")
                + ". The others are counted and left out.",
                columns.rows[self._names.index(unknown[0])],
                "event",
            )
        self._report(effects, guesses, guessed)
        return effects

    def _require_found(self, option: str, present: set[str]) -> None:
        given = getattr(self._columns.options, option)
        absent = [
            item.strip()
            for each in given
            if word_of(each) not in present
            for item in each.split(",")
            if word_of(item) not in present and item.strip()
        ]
        message = f"No row has {listed(absent)}, which `{option}` lists. {self._column.label} has "
        message += f"{self._column.common(8)}."
        if absent and option == "failed_values" and present.isdisjoint(words_listed(given)):
            raise self._columns.error(message, None, "event")
        if absent:
            self._columns.warn("unused_value", message)

    def _report(
        self,
        effects: Mapping[str, Effect],
        guesses: Mapping[str, Effect | None],
        doubted: list[str],
    ) -> None:
        columns, options = self._columns, self._columns.options
        chosen = {
            option: [name for name, effect in effects.items() if effect == wanted]
            for option, wanted in (("failed_values", "failure"), ("replaced_values", "replacement"))
        }
        columns.findings.options |= {option: names for option, names in chosen.items() if names}
        failures, replacements = chosen.values()
        if options.failed_values and options.replaced_values:
            given = words_listed([*options.failed_values, *options.replaced_values])
            doubted = [
                name
                for name in doubted
                if guesses[name] == "failure" or not name or is_misspelt(word_of(name), given)
            ]
        if doubted:
            columns.warn(
                "unused_events",
                f"In {self._column.label}, the {self._noun}s are {self._counted(failures)}, and "
                f"these were left out: {self._counted(doubted)}. If one is a {self._noun}, add it "
                "to `failed_values`; if it renews the unit, to `replaced_values`.",
            )
        is_plain = len(effects) == 1 or all(len(name) < 2 for name in (*failures, *replacements))
        if not (options.failed_values or self._is_of_shocks or is_plain):
            renewals = f", and each of {self._counted(replacements)} as renewing a working unit"
            columns.warn(
                "assumed_event_types",
                f"In {self._column.label}, each of {self._counted(failures)} was taken as a "
                f"failure that renews the unit{renewals if replacements else ''}. Work that "
                "leaves a unit as old as it was must not count: `failed_values` and "
                "`replaced_values` settle it.",
            )

    def _counted(self, names: Iterable[str]) -> str:
        return listed(f"{name or '(empty)'} ({self._counts[name]:,})" for name in names) or "none"

    def summary(self, group_of: Callable[[int], str | None]) -> dict[str, EventType]:
        """How many rows each type has, what they did, and what one typically costs."""
        if "event" not in self._columns.at and "cost" not in self._columns.at:
            return {}
        orders, found = self._orders(), {}
        for name, count in Counter(self._names).most_common(_MOST_TYPES):
            costs = [cost for _, cost in orders.get(name, ())]
            groups: dict[str | None, list[float]] = {}
            for at, cost in orders.get(name, ()):
                groups.setdefault(group_of(at), []).append(cost)
            found[name] = EventType(
                rows=count,
                effect=self._of_type[name],
                median_cost=median(costs) if costs else None,
                mean_cost=fmean(costs) if costs else None,
                group_mean_costs={group: fmean(each) for group, each in groups.items() if group},
            )
        return found

    def _orders(self) -> dict[str, list[tuple[int, float]]]:
        """By type, each order's first row and its cost. Its lines add up; 0 is "not booked"."""
        columns = self._columns
        try:
            costs = columns.numbers("cost")
            if any(cost and abs(cost) > _LARGEST_COST for cost in costs):
                raise columns.error("A cost here is impossibly large.", None, "cost")
        except TableError as fault:
            if "cost" in columns.named:
                raise
            columns.warn("unread_costs", f"No typical costs are given. {fault.message}")
            return {}
        first: dict[tuple[str, Cell], int] = {}
        totals: dict[int, float] = {}
        for at, order in enumerate(columns.cells("order")):
            head = at if order == "" else first.setdefault((self._names[at], order), at)
            totals[head] = totals.get(head, 0) + (costs[at] or 0)
        found: dict[str, list[tuple[int, float]]] = {}
        for at, cost in totals.items():
            if cost > 0:
                found.setdefault(self._names[at], []).append((at, cost))
        return found
