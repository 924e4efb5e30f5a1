"""A column of ages beside dates that give ages too. It may be a design life, or the age today."""

from statistics import StatisticsError, correlation

from service.tables.ages import SECONDS
from service.tables.columns import Columns
from service.tables.profile import rough_moments

_RELATED = 0.5
"""The correlation above which running hours, say, plainly go with calendar age."""
_CLOSE = 0.97
"""Ages with few values go more closely than this with the dates, or are a life by type."""
_SAME = 0.999
_FEWEST_COMPARED = 4


def prefers_dates(columns: Columns) -> bool:
    """Whether to work ages out from the dates, and leave the column `time` unused."""
    time, options = columns.at["time"], columns.options
    ages, spans, starts = _compared(columns)
    with_span, with_start = _correlation(ages, spans), _correlation(ages, starts)
    unit = SECONDS.get(time.heading.unit or "")
    is_asked = bool(options.observed_from or options.observed_until)
    if with_span > _SAME or _are_rounded_spans(ages, spans) or len(ages) < _FEWEST_COMPARED:
        if is_asked:
            columns.findings.note(f"Ages were worked out from the dates, not read in {time.label}.")
        return is_asked
    too_old = sum(
        unit is not None and (age - 1) * unit > 1.1 * span
        for age, span in zip(ages, spans, strict=True)
    )
    is_nominal = with_span < _CLOSE and 3 * len(time.counts) <= len(time.cells) + 2
    is_contradicted = 2 * too_old > len(ages) or is_nominal or with_start < -_SAME
    option = f"time_column={columns.option_value(time)}"
    if not (is_contradicted or is_asked):
        if with_span < _RELATED:
            message = (
                f"The ages were read in {time.label}, which does not go with the dates. The option "
                f"{option} confirms it; ignore={time.label} works the ages out from the dates."
            )
            columns.warn("assumed_column", message)
        return False
    message = (
        f"{time.label} does not match the dates, like a design life or another kind of age, so the "
        f"ages come from the dates. The option ignore={time.label} confirms that, and {option} "
        "reads the ages there."
    )
    columns.warn("assumed_column", message, time)
    columns.context = f" {time.label} does not match the dates, so it was not read as the age."
    return True


def _are_rounded_spans(ages: list[float], spans: list[float]) -> bool:
    pairs = list(zip(ages, spans, strict=True))
    return any(all(abs(age - span / unit) <= 1 for age, span in pairs) for unit in SECONDS.values())


def _compared(columns: Columns) -> tuple[list[float], list[float], list[float]]:
    """The age, the time in service and the install date of each row that has all three."""
    ends = [columns.at[part] for part in ("failure_date", "end_date") if part in columns.at]
    moments = rough_moments([columns.at["installed"], *ends], columns.options.date_order)
    ages, spans, starts = [], [], []
    for age, start, *own in zip(columns.at["time"].rough_numbers, *moments, strict=True):
        end = next((moment for moment in own if moment is not None), None)
        if age is not None and start is not None and end is not None:
            ages.append(age)
            spans.append(end - start)
            starts.append(start)
    return ages, spans, starts


def _correlation(one: list[float], other: list[float]) -> float:
    try:
        return correlation(one, other)
    except (StatisticsError, OverflowError, ValueError):
        return 0.0
