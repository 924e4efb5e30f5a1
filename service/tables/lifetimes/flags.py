"""The column that says which units failed: 1/0, yes/no, F/S, words, or a failure mode."""

from collections.abc import Mapping
from typing import Literal

from service.tables.columns import Columns
from service.tables.labels import category_names
from service.tables.meanings import (
    NOT_FAILED,
    Meaning,
    is_misspelt,
    legend_of,
    meaning_of,
    meanings_of,
    word_of,
    words_listed,
)
from service.tables.parts import ColumnRule, named
from service.tables.profile import Column
from service.tables.table import Cell, listed

Outcome = Literal["failed", "left", "interval", "survivor", "running"]
FAILED: frozenset[Outcome] = frozenset({"failed", "left", "interval"})

_MOST_WORDS = 200
_OUTCOMES: dict[Meaning | None, Outcome] = {
    "failed": "failed",
    "left": "left",
    "interval": "interval",
    "running": "running",
    "survivor": "survivor",
    "replaced": "survivor",
    "end": "survivor",
}


def _meanings(column: Column) -> dict[str, Meaning | None]:
    if column.kind == "date" or len(column.counts) > _MOST_WORDS:
        return {}
    found = meanings_of(map(word_of, {*column.counts, *[""] * (column.filled < len(column.cells))}))
    return {word: meaning for word, meaning in found.items() if word}


def is_flags(column: Column) -> bool:
    """Whether every cell says yes, no, failed or survived."""
    meanings = _meanings(column).values()
    return bool(meanings) and all(each in _OUTCOMES or each in ("yes", "no") for each in meanings)


def has_survivor_words(column: Column) -> bool:
    """Whether some cells, in whole words, say that a unit did not fail. "Right" may be a side."""
    words = (word_of(cell) for cell in column.sample) if column.kind == "text" else ()
    return any(len(w) > 2 and w != "right" and meaning_of(w) in NOT_FAILED for w in words)


def _is_flags_under_any_name(column: Column) -> bool:
    """Whether its words, or the legend in its header, show that it holds flags."""
    meanings = {each for word, each in _meanings(column).items() if len(word) > 1}
    is_worded = is_flags(column) and "failed" in meanings and has_survivor_words(column)
    return is_worded or (bool(legend_of(column.heading.aside)) and len(column.counts) < 6)


def _is_named_flag(column: Column) -> bool:
    heading = column.heading
    is_named = heading.is_named("censoring", "event_type") or heading.hints_at("status", "failed")
    is_named = is_named or (
        heading.is_named("maybe_event_type") and {"cm", "pm"} <= _meanings(column).keys()
    )
    return is_named and is_flags(column) and not heading.hints_at("count", "future")


_FLAGS = {
    "censored": ColumnRule((named("censored"),)),
    "failed": ColumnRule(
        (
            named("failed"),
            lambda column: column.heading.is_named("maybe_failed") and is_flags(column),
            named("maybe_failed"),
        )
    ),
}
_IN_SERVICE = ColumnRule((lambda c: c.heading.is_named("maybe_censored") and is_flags(c),))
_LESS_USUAL = ColumnRule((_is_flags_under_any_name, _is_named_flag))
_CODED = ColumnRule((lambda column: column.heading.is_named("censoring", "event_type", "mode"),))


def assign_flags(columns: Columns) -> None:
    at = columns.at
    if "failed" not in columns.named and "censored" not in columns.named:
        columns.assign(_FLAGS)
    vague = at.get("failed")
    if vague and "failed" not in columns.named and not vague.heading.is_named("failed"):
        # A status of the unit's own, such as a place, says nothing beside a clearer column.
        has_clearer = (
            "censored" in at
            or "failure_date" in at
            or any(map(_is_flags_under_any_name, columns.spare()))
        )
        if has_clearer and not is_flags(vague) and not columns.options.failed_values:
            del at["failed"]
    if not at.keys().isdisjoint(("failed", "censored")):
        return
    if columns.options.failed_values:
        wanted = words_listed(columns.options.failed_values)
        holds = ColumnRule(
            (lambda c: c.kind == "text" and any(word_of(w) in wanted for w in c.sample),)
        )
        for part in (_CODED, _LESS_USUAL, holds):
            columns.assign({"failed": part})
    elif "failure_date" not in at:
        columns.assign({"censored": _IN_SERVICE})
        if "censored" not in at:
            columns.assign({"failed": _LESS_USUAL})
        if at.keys().isdisjoint(("failed", "censored")):
            _assign_mode(columns)


def _assign_mode(columns: Columns) -> None:
    """A column of failure modes, if it also shows survivors: by a word, or by having no mode."""
    time = columns.at.get("time")
    are_all_failures = time is not None and time.heading.hints_at("failed")
    for column in columns.spare(with_labels=True):
        if not (column.heading.is_named("mode") or column is columns.labels.get("mode")):
            continue
        has_gaps = 0 < column.filled < len(column.cells)
        if has_survivor_words(column) or (has_gaps and not are_all_failures):
            columns.at["failed"] = column
            return
        if has_gaps:
            message = (
                f"Every row was taken as a failure, as {columns.label('time')} suggests, but some "
                f"have no {column.label}. If those are survivors, give "
                f"failed_column={column.label}."
            )
            columns.warn("assumed_flags", message, column)


def read_outcomes(columns: Columns) -> list[Outcome] | None:
    """How each row's life ended; None if no column of flags says."""
    parts = [part for part in ("failed", "censored") if part in columns.at]
    if columns.options.failed_values and not parts:
        raise columns.missing("the `failed_values`", "Give the option failed_column.")
    found = [_read(columns, part, is_first=part == parts[0]) for part in parts]
    for row, *outcomes in zip(columns.rows, *found, strict=True) if len(found) > 1 else ():
        if len({outcome in FAILED for outcome in outcomes}) > 1:
            message = f"This contradicts {columns.label('failed')}. Correct the one that is wrong."
            raise columns.error(message, row, "censored")
    return found[0] if found else None


def _read(columns: Columns, part: str, is_first: bool) -> list[Outcome]:
    column = columns.at[part]
    words = {cell: word_of(cell) for cell in set(column.cells)}
    meanings = meanings_of(words.values())
    if is_first and columns.options.failed_values:
        outcomes = _as_listed(columns, column, meanings)
    elif column.heading.is_named("mode") or column is columns.labels.get("mode"):
        outcomes = _as_modes(columns, column, meanings)
    else:
        outcomes = _as_worded(columns, part, meanings)
    for index, cell in enumerate(column.cells) if outcomes.keys() < set(words.values()) else ():
        if words[cell] not in outcomes:
            raise columns.error(_unknown(columns, column, cell), columns.rows[index], part)
    if is_first and not columns.options.failed_values:
        names = dict(zip(column.cells, category_names(column), strict=True))
        failed = [name for cell, name in names.items() if outcomes[words[cell]] in FAILED]
        if 0 < len(failed) < 20:
            columns.findings.options["failed_values"] = list(dict.fromkeys(failed))
    return [outcomes[words[cell]] for cell in column.cells]


def _unknown(columns: Columns, column: Column, cell: Cell) -> str:
    what = "This is empty" if cell == "" else f'"{cell}" is not a known flag'
    if not column.filled:
        return "This whole column is empty. Say in each row whether the unit failed."
    if columns.options.failed_values:
        return f"{what}. Write 1 or 0, yes or no, F or S."
    return (
        f"{what}. The column has {column.common()}. List the cells that mean a failure in the "
        "option `failed_values`; every other row is then a survivor."
    )


def _as_listed(
    columns: Columns, column: Column, meanings: Mapping[str, Meaning | None]
) -> dict[str, Outcome]:
    wanted = words_listed(columns.options.failed_values)
    if wanted.isdisjoint(meanings):
        given = listed(columns.options.failed_values)
        raise columns.error(f"No cell is {given}. This has {column.common()}.", None, column)
    outcomes: dict[str, Outcome] = {}
    for word, meaning in meanings.items():
        usual = _OUTCOMES.get(meaning)
        agrees = usual is not None and (usual in FAILED) == (word in wanted)
        outcomes[word] = usual if usual and agrees else "failed" if word in wanted else "survivor"
    others = sorted(meanings.keys() - wanted)
    quoted = listed((f'"{word}"' for word in others), 20)
    columns.findings.note(f"In {column.label}, these are survivors: {quoted or 'none'}.")
    if doubted := [
        word
        for word in others
        if (len(word) > 1 and meanings[word] == "failed")
        or (meanings[word] is None and is_misspelt(word, wanted))
    ]:
        message = (
            f"In {column.label}, {listed(doubted)} was read as a survivor, since `failed_values` "
            "does not list it. That is right only for the fit of another kind of failure."
        )
        columns.warn("unused_value", message)
    return outcomes


def _as_modes(
    columns: Columns, column: Column, meanings: Mapping[str, Meaning | None]
) -> dict[str, Outcome]:
    """Any mode is a failure. None, or a word such as "Suspended", is a survivor."""
    survivors = {
        word
        for word, meaning in meanings.items()
        if word in ("", "0", "s")
        or (len(word) > 1 and word != "right" and meaning in {*NOT_FAILED, "no"})
    }
    named = listed(word or "(empty)" for word in sorted(survivors))
    message = (
        f"By {column.label}, the survivors are: {named or 'none'}; "
        f"and the failures: {listed(sorted(meanings.keys() - survivors))}. If that is wrong, list "
        "the failures in the option `failed_values`."
    )
    columns.warn("assumed_flags", message)
    return {word: "survivor" if word in survivors else "failed" for word in meanings}


def _as_worded(
    columns: Columns, part: str, meanings: Mapping[str, Meaning | None]
) -> dict[str, Outcome]:
    column = columns.at[part]
    heading, legend = column.heading, legend_of(column.heading.aside)
    answers: dict[Meaning | None, Outcome] = {"yes": "failed", "no": "survivor"}
    if part == "censored":
        answers = {"yes": "survivor", "no": "failed"}
    known = _OUTCOMES | answers
    if legend:
        outcomes = {word: known[legend[word]] for word in meanings if legend.get(word) in known}
        rest = meanings.keys() - outcomes.keys()
        if len(rest) == len(legend) == 1 and (stated := known.get(next(iter(legend.values())))):
            outcomes[rest.pop()] = "survivor" if stated in FAILED else "failed"
        return outcomes
    outcomes = {word: known[meaning] for word, meaning in meanings.items() if meaning in known}
    answered = sorted(word for word, meaning in meanings.items() if meaning in answers)
    is_clear = part == "censored" or part in columns.named or heading.is_named("failed")
    if answered and not (is_clear or heading.hints_at("failed")):
        _doubt_answers(columns, column, [word for word in answered if meanings[word] == "yes"])
    if "" in meanings and _are_gaps_survivors(columns, column):
        outcomes.setdefault("", "running")
    marks = {meaning for word, meaning in meanings.items() if word}
    if part == "censored" and marks == {"yes"} and "" in meanings.keys() - outcomes.keys():
        # Asked for `failed_values`, a caller could only name the survivors' mark.
        outcomes[""] = "failed"
        message = f"In {column.label}, each empty cell was taken as a failure. Write no to confirm."
        columns.warn("assumed_flags", message)
    return outcomes


def _doubt_answers(columns: Columns, column: Column, yeses: list[str]) -> None:
    """Under a name such as Status, programs differ on whether 1 is a failure."""
    if not column.heading.is_named("maybe_failed"):
        message = (
            f"This has {column.common()}, and programs differ on which is a failure. Give the cell "
            "that means one in the option `failed_values`."
        )
        raise columns.error(message, None, column)
    message = (
        f"In {column.label}, {listed(yeses) or 1} was taken to mean a failure, as is usual. The "
        "option `failed_values` confirms that, or names the other value."
    )
    columns.warn("assumed_flags", message)


def _are_gaps_survivors(columns: Columns, column: Column) -> bool:
    """An empty flag is a unit in service if its row has no date of any ending."""
    ends = [columns.at[part].cells for part in ("failure_date", "end_date") if part in columns.at]
    rows = zip(column.cells, *ends, strict=True)
    return bool(ends) and not any(flag == "" and any(dates) for flag, *dates in rows)
