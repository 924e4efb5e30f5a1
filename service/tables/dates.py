"""One date as people write it, in seconds from 1970."""

import re
from datetime import UTC, date, datetime, timedelta
from functools import cache
from typing import NamedTuple

from service.tables import vocabulary
from service.tables.table import Cell
from solvers.fitting.reading import DateOrder

DAY = 86400.0
YEAR = 365.25 * DAY
Readings = dict[DateOrder | None, float]

_LONGEST = 60
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:|$)|(?:19|20|99)\d{6}(?:T|$)")
_DIGITS_ONLY = re.compile(r"(\d{1,4})([-/. ]) ?(\d{1,2})\2 ?(\d{1,4})\.?", re.ASCII)
_TOKEN = re.compile(r"(\d+)(?:st|nd|rd|th|er)?|([^\W\d_]+)|[-/., ']+|(.)")
_MONTH_ONLY = re.compile(r"(\d\d?)[-/.]((?:19|20)\d\d)|((?:19|20)\d\d)[-/.](\d\d)", re.ASCII)
_ZEROS = re.compile(r"[0./: -]*0|(?:0?0[./]0?1|0?1/0?0)[./]1900(?: [0:]+)?|1900-01-00")
# The first dates of common databases and spreadsheets.
_EARLIEST = ((1, 1, 1), (1753, 1, 1), (1800, 1, 1), (1899, 12, 30), (1899, 12, 31), (1900, 1, 1))
_FAR_FUTURE = 2099
_YEARS_AHEAD = 10


class _Clock(NamedTuple):
    seconds: float
    rest: str


def seconds(moment: datetime) -> float:
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


_EARLIEST_DAYS = frozenset(seconds(datetime(*day)) // DAY for day in _EARLIEST)
_FAR_SECONDS = seconds(datetime(_FAR_FUTURE, 1, 1))


def iso_day(moment: float) -> str:
    return (date(1970, 1, 1) + timedelta(days=moment // DAY)).isoformat()


def is_date(cell: Cell) -> bool:
    """Whether it has the look of a date, and not that of a number."""
    if not isinstance(cell, str):
        return isinstance(cell, datetime)
    return not cell.isdecimal() and bool(readings(cell) or _DIGITS_ONLY.fullmatch(cell))


def is_placeholder(cell: Cell, found: Readings) -> bool:
    """Whether it stands for no date, as 00.00.0000, 1900-01-01 and 31.12.9999 do."""
    if not found:
        return bool(_ZEROS.fullmatch(str(cell)))
    return any(each >= _FAR_SECONDS or each // DAY in _EARLIEST_DAYS for each in found.values())


def readings(cell: Cell) -> Readings:
    """The moment in each order that suits the cell; under None if it needs no order."""
    if isinstance(cell, datetime):
        return {None: seconds(cell)}
    text = str(cell)
    try:
        if _ISO.match(text):
            return {None: seconds(datetime.fromisoformat(text))}
    except ValueError:
        pass
    if len(text) > _LONGEST or (clock := _without_clock(vocabulary.plain(text))) is None:
        return {}
    tokens, is_year_first = _tokens(clock.rest), bool(re.search("[년年]", text))
    if len(tokens) != 3:
        return {}
    a, b, c = tokens
    orders: dict[DateOrder | None, tuple[str, str, str]]
    if is_year_first or (a.isdecimal() and len(a) == 4):
        orders = {None: (a, b, c)}
    elif not (a.isdecimal() and b.isdecimal()):
        orders = {None: (c, b, a) if a.isdecimal() else (c, a, b)}
    else:
        orders = {"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)}
    found = {order: _midnight(*fields) for order, fields in orders.items()}
    return {order: day + clock.seconds for order, day in found.items() if day is not None}


def time_of_day(cell: Cell) -> float | None:
    """The seconds since midnight in a cell such as 14:30 or 2:30 PM."""
    return readings(f"1970/01/01 {cell}").get(None) if ":" in str(cell) else None


def mid_month(cell: Cell) -> float | None:
    """The 15th of a month that is written with no day: 03.2015, 2015-03, Mar-15, 2015년 3월."""
    if not isinstance(cell, str) or len(cell) > _LONGEST:
        return None
    if match := _MONTH_ONLY.fullmatch(cell):
        return _midnight(match[2] or match[3], match[1] or match[4], "15")
    if not any(map(str.isalpha, cell)) or len(tokens := _tokens(vocabulary.plain(cell))) != 2:
        return None
    year, month = tokens if tokens[0].isdecimal() else reversed(tokens)
    is_sure = len(year) == 4 or not tokens[0].isdecimal() or "년" in cell
    return _midnight(year, month, "15") if is_sure else None


def mid_year(cell: Cell) -> float | None:
    return _midnight(str(cell), "7", "2") if re.fullmatch(r"(?:1[89]|20)\d\d", str(cell)) else None


@cache
def _clock_pattern() -> re.Pattern[str]:
    def any_of(words: list[str]) -> str:
        return "|".join(map(re.escape, sorted(words, key=len, reverse=True)))

    half = any_of(vocabulary.date_words("morning") + vocabulary.date_words("afternoon"))
    return re.compile(
        rf"(?:(?<=\d)t|(?<!\S))(?:(?P<before>{half}) ?)?(?P<hour>\d\d?)[:h](?P<minute>[0-5]\d)"
        rf"(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?(?: ?(?P<after>{half}))?"
        rf"(?: ?(?P<zone>{any_of(list(vocabulary.time_zones()))}))?"
        r"(?: ?(?P<sign>[-+])(?P<ahead>\d\d?)(?::?(?P<more>\d\d))?)?(?!\S)"
    )


def _without_clock(text: str) -> _Clock | None:
    """The time of day in UTC, and the text around it. None if the hour is impossible."""
    if not (":" in text or "h" in text) or not (match := _clock_pattern().search(text)):
        return _Clock(0.0, text)
    hour: float = int(match["hour"])
    if hour > 24:
        return None
    if half := match["before"] or match["after"]:
        hour = hour % 12 + 12 * (half in vocabulary.date_words("afternoon"))
    if match["sign"]:
        ahead = int(match["ahead"]) + int(match["more"] or 0) / 60
        hour -= ahead if match["sign"] == "+" else -ahead
    elif match["zone"]:
        hour -= vocabulary.time_zones()[match["zone"]]
    second = float((match["second"] or "0").replace(",", "."))
    rest = f"{text[: match.start()]} {text[match.end() :]}".strip(" ,")
    return _Clock(3600 * hour + 60 * int(match["minute"]) + second, rest)


@cache
def _fillers() -> frozenset[str]:
    return frozenset(vocabulary.date_words("fillers") + vocabulary.date_words("weekdays"))


def _tokens(text: str) -> list[str]:
    """The numbers and words of a date; none if it has anything else."""
    if match := _DIGITS_ONLY.fullmatch(text):
        return [match[1], match[3], match[4]]
    found = _TOKEN.findall(text)
    if any(other for _, _, other in found) or not any(word for _, word, _ in found):
        return []
    return [
        number or word for number, word, _ in found if number or (word and word not in _fillers())
    ]


def _midnight(year: str, month: str, day: str) -> float | None:
    if not (year.isdecimal() and len(year) in (2, 4) and day.isdecimal() and len(day) < 3):
        return None
    if month.isdecimal():
        number = int(month) if len(month) < 3 else None
    else:
        number = vocabulary.month_number(month) if len(month) > 2 else None
    full = int(year)
    if len(year) == 2:
        latest = _this_year() + _YEARS_AHEAD
        full = latest - (latest - full) % 100
    try:
        return seconds(datetime(full, number or 0, int(day), tzinfo=UTC))
    except ValueError:
        return None


@cache
def _this_year() -> int:
    return datetime.now(UTC).year
