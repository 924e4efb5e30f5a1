"""What the words of a table mean. The words themselves are in `vocabulary.toml`."""

import re
import tomllib
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

_NOT_LANGUAGES = ("time_zones", "dates")
_CAMEL_CASE = re.compile(r"(?<=[a-z])(?=[A-Z])")
_BRACKET = re.compile(r"[(\[]")
_WORD = re.compile(r"[^\W_]+")
_PLURAL_MARK = re.compile(r"(?<=[^\W\d_]{3})\(s\)")
_ELISION = re.compile(r"\b[^\W\d]['’]|['’]s\b")
_POWER_OF_TEN = re.compile(r"(?:10|1e)([2-9])|1(00+)s?")
_BESIDE_MULTIPLES = ("x", "in", "of", "en", "de")
_ACCENTS = dict.fromkeys(range(0x300, 0x370))


def plain(text: str) -> str:
    """In lower case, without accents, full-width forms or repeated spaces."""
    if not text.isascii():
        # The sign in N° would otherwise vanish, and leave the N of a count.
        text = unicodedata.normalize("NFKD", text.replace("°", "o")).translate(_ACCENTS)
        text = unicodedata.normalize("NFC", text)
    return " ".join(text.casefold().split())


def words_of(text: str) -> list[str]:
    return _WORD.findall(plain(text))


@dataclass(frozen=True)
class Heading:
    """A column's name, taken apart: "Age at failure (h)" has the key "ageatfailure"."""

    key: str
    text: str
    """All its words, with a space between each two."""
    aside: str
    """What follows the first bracket."""
    unit: str | None
    """The unit of age that it names, such as "hours"; with any multiple, "×1000 hours"."""

    def is_named(self, *concepts: str) -> bool:
        return any(self.key in _header_keys(concept) for concept in concepts)

    def hints_at(self, *concepts: str) -> bool:
        return any(_pattern("hints", concept).search(self.text) for concept in concepts)


@lru_cache(maxsize=4096)
def heading(name: str) -> Heading:
    # The bracket in "Day(s)" is no unit, though that in "Time(s)" is.
    whole = _PLURAL_MARK.sub(_plural_or_seconds, plain(name))
    main, *rest = _BRACKET.split(whole, maxsplit=1)
    words, aside, units = _WORD.findall(main), "".join(rest), _units()
    unit = unit_within(aside)
    # "Install year" is a date, "F or S" a flag, and "Horas de operación" keeps its first word.
    if words and words[-1] in units and words[-1] != "year" and not _is_flag_name(words):
        before = [word for word in words[-2:-1] if len(word) > 1 and word.isalpha()]
        unit = unit or (_multiple_in(aside) or _multiple_in("".join(before))) + units[words[-1]]
        words = words[: -2 if words[-2:-1] in (["in"], ["en"]) else -1] or words
    text = " ".join(words_of(_CAMEL_CASE.sub(" ", name)))
    return Heading("".join(words), text, aside, unit)


def _plural_or_seconds(mark: re.Match[str]) -> str:
    word = _WORD.findall(mark.string[: mark.start()])[-1]
    return "s" if f"{word}s" in _units() else mark[0]


def unit_within(text: str) -> str | None:
    """The unit of age in words such as "running hours" or "1000 h"."""
    words = _WORD.findall(_ELISION.sub(" ", plain(text)))
    unit = next((_units()[word] for word in words if word in _units()), None)
    return unit and _multiple_in(text) + unit


def _multiple_in(text: str) -> str:
    """Such as "×1000 ", if beside any unit the text holds just that: not "h at 100 °C" or "h:m"."""
    words = (w for w in words_of(text) if w not in _units() and w not in _BESIDE_MULTIPLES)
    rest = "" if ":" in text or "/" in text else "".join(words).removeprefix("x")
    power = 3 * (rest in cells("thousands")) + 6 * (rest in cells("millions"))
    if match := _POWER_OF_TEN.fullmatch(rest):
        power = int(match[1] or len(match[2]))
    return "" if not power else f"×{10**power} " if power <= 3 else f"×10^{power} "


def _is_flag_name(words: list[str]) -> bool:
    return words[-3:] == ["f", "or", "s"] and len(words) > 3


def is_known_header(name: str) -> bool:
    """Single letters are left out, since they would match the flags below a header too."""
    key = heading(name).key
    return len(key) > 1 and key in _all_header_keys()


@lru_cache(maxsize=1024)
def unit_named(text: str) -> str | None:
    """The unit of age that a text such as "hrs." or "[h]" names."""
    return _units().get(plain(text).strip("()[]. "))


@cache
def cells(meaning: str) -> frozenset[str]:
    """The whole cells that have this meaning, as `plain` gives them."""
    return frozenset(map(plain, _listed("cells", meaning)))


def has_phrase(text: str, meaning: str) -> bool:
    return bool(_pattern("phrases", meaning).search(" ".join(words_of(text))))


@cache
def answer_pairs() -> list[tuple[str, str]]:
    """Letters for yes and no that mean something else on their own, such as S and N."""
    pairs = (pair.split("/") for section in _languages() for pair in section.get("answers", ()))
    return [(yes, no) for yes, no in pairs]


@lru_cache(maxsize=1024)
def month_number(name: str) -> int | None:
    """The month whose name, in any language, starts so. None if several do, as with "jui"."""
    found = {
        number
        for section in _languages()
        for number, spellings in enumerate(_split(section.get("months", "")), start=1)
        if any(spelling.startswith(name) for spelling in plain(spellings).split())
    }
    return found.pop() if len(found) == 1 else None


@cache
def time_zones() -> dict[str, int]:
    return dict(_file()["time_zones"])


@cache
def date_words(kind: str) -> list[str]:
    return [plain(word) for word in _split(_file()["dates"][kind])]


@cache
def _file() -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("vocabulary.toml").read_text("utf-8"))


def _languages() -> list[dict[str, Any]]:
    return [section for name, section in _file().items() if name not in _NOT_LANGUAGES]


def _split(text: str) -> list[str]:
    return [word for each in text.split(",") if (word := each.strip())]


def _listed(kind: str, concept: str) -> Iterator[str]:
    lists = [section[kind][concept] for section in _languages() if concept in section.get(kind, ())]
    if not lists:
        raise KeyError(f"vocabulary.toml has no {kind}.{concept}")
    for text in lists:
        yield from _split(text)


def _concepts(kind: str) -> set[str]:
    return {concept for section in _languages() for concept in section.get(kind, ())}


@cache
def _header_keys(concept: str) -> frozenset[str]:
    return frozenset("".join(words_of(name)) for name in _listed("headers", concept))


@cache
def _all_header_keys() -> frozenset[str]:
    return frozenset().union(*map(_header_keys, _concepts("headers")))


@cache
def _units() -> dict[str, str]:
    return {plain(word): unit for unit in _concepts("units") for word in _listed("units", unit)}


@cache
def _pattern(kind: str, concept: str) -> re.Pattern[str]:
    stems = (re.escape(plain(stem)).replace(r"\*", r"\w*") for stem in _listed(kind, concept))
    # A leading wildcard is no condition at all, and would make the search quadratic.
    starts = (stem[3:] if stem.startswith(r"\w*") else rf"\b{stem}" for stem in stems)
    return re.compile("|".join(rf"{start}\b" for start in starts))
