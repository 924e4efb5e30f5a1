"""What one flag or event type means."""

import re
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from functools import lru_cache
from typing import Literal, get_args

from service.tables import vocabulary
from service.tables.options import items_of
from service.tables.table import Cell

Meaning = Literal[
    "yes",
    "no",
    "failed",
    "running",
    "survivor",
    "replaced",
    "end",
    "left",
    "interval",
    "repair",
    "installed",
    "other_work",
]
NOT_FAILED: frozenset[Meaning] = frozenset({"running", "survivor", "replaced", "end"})
_IN_PHRASES: tuple[Meaning, ...] = ("failed", "running", "survivor", "replaced", "other_work")
_LONGEST = 80


def word_of(cell: Cell) -> str:
    """The form in which cells are compared: "In_Service" is "in service", and 1.0 is 1."""
    text = vocabulary.plain(str(cell).replace("_", " "))
    if text.count(".") == 1:
        text = text.removesuffix(".")
    return re.sub(r"(?<=\d)[.,]0+$", "", text)


def is_misspelt(word: str, listed: Collection[str]) -> bool:
    """Whether it is nearly one of these words. Codes such as PM01 and PM02 are meant to differ."""
    words = [each for each in listed if len(each) > 3 and not any(map(str.isdecimal, each))]
    is_within = any(each in word for each in words)
    return len(word) <= _LONGEST and (is_within or bool(get_close_matches(word, words, 1, 0.8)))


def words_listed(option: Iterable[str]) -> set[str]:
    return {word_of(item) for item in items_of(option)}


@lru_cache(maxsize=4096)
def meaning_of(word: str) -> Meaning | None:
    """None if it is unknown, or says two things, as "failed during inspection" does."""
    if len(word) > _LONGEST:
        return None
    forms = {word, word.replace("-", " ")}
    for meaning in get_args(Meaning)[:-1]:
        if not forms.isdisjoint(vocabulary.cells(meaning)):
            return meaning  # type: ignore[no-any-return]
    found = {meaning for meaning in _IN_PHRASES if vocabulary.has_phrase(word, meaning)}
    if vocabulary.has_phrase(word, "negation"):
        # "No failure" is a survivor, but "not running" need not be a failure.
        return (
            "survivor" if "failed" in found and len(word.split()) < 4 and len(found) == 1 else None
        )
    if len(found) > 1 and found <= NOT_FAILED:
        return "survivor"
    if "other_work" in found and "failed" not in found:
        # A planned inspection replaces nothing, but a unit still running at a test has survived.
        return "survivor" if found & {"running", "survivor"} else "other_work"
    return found.pop() if len(found) == 1 else None


def meanings_of(words: Iterable[str]) -> dict[str, Meaning | None]:
    """The meaning of each word of one column. Beside N, S is "sí" and not "suspended"."""
    found = {word: meaning_of(word) for word in words}
    letters = found.keys() - {""}
    for yes, no in vocabulary.answer_pairs():
        is_shown = any(word in letters and found[word] in (None, "no") for word in (yes, no))
        is_pair = found.keys() >= {yes, no} or letters == {"t"}
        if is_shown and is_pair and letters <= {yes, no}:
            return found | {
                word: "yes" if word == yes else "no" for word in found if word or not no
            }
    if letters <= set("lriefsc") and letters & {"l", "i"} and len(letters) > 1:
        found |= {"l": "left", "i": "interval", "r": "survivor", "e": "failed"}
    return found


def legend_of(aside: str) -> dict[str, Meaning]:
    """The codes that a header explains, as in "Status (0=failed, 1=suspended)"."""
    found: dict[str, Meaning] = {}
    for left, right in re.findall(
        r"([^=:,;/()\[\]]+?) ?(?:=|:| if | for )([^=:,;/()\[\]]+)", aside
    ):
        code, word = sorted((word_of(left), word_of(right)), key=len)
        if meaning := meaning_of(word):
            found[code] = meaning
    return found
