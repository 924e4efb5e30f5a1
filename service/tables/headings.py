"""The units in the headings of an answer's tables, for a spreadsheet."""

from dataclasses import replace

from service.tables.output import OutputSheet
from solvers.core.measures import LIMIT_DIMENSIONS, Dimension, UnitLabels

# Whole names, since a last word alone would take the chance `probabilities.T` for an age. A figure
# that is not here has no unit beside it.
_FIGURES: dict[Dimension, str] = {
    "time": """age start end time best_time mean_cycle_length cycle.mean_length
        run_to_failure.mean_life remaining.time_to_boundary remaining_life.mean
        remaining_life.mean_error waiting.best_time survival.from_age data.exposure data.oldest""",
    "money": """cost present_cost error.cost error.present_cost cycle.mean_cost waiting.cost
        waiting.cost_error preventive_cost delay_cost delay_cost_error spend budget failure_cost
        excess_cost excess_cost_error lower_bound replacement_value
        oldest_first.saving do_nothing.saving""",
    "damage": "damage gauge_error mean_wear.estimate mean_wear.low mean_wear.high",
    "cost_rate": """cost_rate cost_rate_error run_to_failure_cost_rate run_to_failure.cost_rate
        waiting.cost_rate break_even_monitoring_cost break_even_sensor_cost""",
}
_LIMIT_FIGURES = (
    "{0} {0}_min {0}_max policy.{0} remaining.{0} near_optimal.{0}.min near_optimal.{0}.max"
)
_DIMENSIONS: dict[str, Dimension] = {
    name: dimension
    for dimension, names in (
        *_FIGURES.items(),
        *(
            (dimension, _LIMIT_FIGURES.format(limit))
            for limit, dimension in LIMIT_DIMENSIONS.items()
        ),
    )
    for name in names.split()
}
_WHOLES = ("total.", "oldest_first.", "do_nothing.", "policy.optimum.")
"""These hold figures with the names above."""


def with_units(sheet: OutputSheet, labels: UnitLabels) -> OutputSheet:
    """A column becomes "age (years)". The summary, with a row for each figure, gains `unit`."""
    if not any(labels):
        return sheet
    if sheet.name == "summary" and "field" in sheet.header:
        at = sheet.header.index("field")
        rows = [(*row, labels.unit(_dimension(str(row[at]))) or None) for row in sheet.rows]
        return replace(sheet, header=[*sheet.header, "unit"], rows=rows)
    return replace(sheet, header=[labels.heading(name, _dimension(name)) for name in sheet.header])


def _dimension(name: str) -> Dimension | None:
    names = (name, *(name.removeprefix(whole) for whole in _WHOLES))
    return next((_DIMENSIONS[each] for each in names if each in _DIMENSIONS), None)
