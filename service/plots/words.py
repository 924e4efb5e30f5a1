"""Numbers and policies as the pictures write them."""

from collections.abc import Sequence

from solvers import Answer
from solvers.core.answers import Notice
from solvers.core.measures import LIMIT_DIMENSIONS, Dimension, UnitLabels
from solvers.core.policy import LIMITS, Policy

_LIMIT_NAMES = {
    "T": "Age limit T",
    "N": "Shock limit N",
    "Z": "Damage limit Z",
    "I": "Inspection interval I",
}


def number(value: float, digits: int = 4) -> str:
    text = f"{value:,.0f}" if 10**digits <= abs(value) < 1e7 else f"{value + 0.0:,.{digits}g}"
    return text.replace("e+0", "e").replace("e+", "e").replace("e-0", "e-").replace("-", "−")


def amount(value: float, labels: UnitLabels, dimension: Dimension | None) -> str:
    return labels.figure(number(value), dimension)


def rate(figure: str, labels: UnitLabels) -> str:
    return f"{labels.figure(figure, 'money')} {labels.per_time()}"


def cost_axis(labels: UnitLabels) -> str:
    return labels.heading(f"Cost {labels.per_time()}", "money")


def limit_axis(limit: str, labels: UnitLabels) -> str:
    return labels.heading(_LIMIT_NAMES[limit], LIMIT_DIMENSIONS.get(limit))


def limit_axis_at(limit: str, value: float | None, labels: UnitLabels) -> str:
    if value is None:
        return f"{limit_axis(limit, labels)}: never"
    return f"{_LIMIT_NAMES[limit]} = {amount(value, labels, LIMIT_DIMENSIONS.get(limit))}"


def tick(value: float) -> str:
    """Short enough not to run into its neighbours on an axis."""
    for size, suffix in ((1e6, "M"), (1e3, "k")):
        if size <= abs(value) < 1000 * size:
            return number(value / size, 6) + suffix
    return number(value, 6)


def percent(share: float) -> str:
    """Two digits, or as many as keep a share from reading as 100%."""
    digits = next((n for n in range(2, 7) if float(f"{100 * share:.{n}g}") != 100), 3)
    return f"{number(100 * share, digits)}%"


def shorten(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def limits_of(policy: Policy, labels: UnitLabels) -> str:
    values = ((limit, getattr(policy, limit)) for limit in LIMITS)
    return ", ".join(
        f"{limit} = {amount(value, labels, LIMIT_DIMENSIONS.get(limit))}"
        for limit, value in values
        if value is not None
    )


def instruction(answer: Answer, timing: str = "at_age") -> str:
    policy, labels, parts = answer.policy, UnitLabels.of(answer.measured_in), []
    if policy.T is not None:
        when = "at the first shock after" if timing == "next_shock" else "at"
        parts.append(f"{when} age {amount(policy.T, labels, 'time')}")
    if policy.N is not None:
        parts.append(f"at shock {number(policy.N)}")
    if policy.Z is not None:
        parts.append(f"at damage {amount(policy.Z, labels, 'damage')}")
    if policy.boundary is not None:
        parts.append("at the boundary")
    if policy.I is not None:
        then = f"; replace {' or '.join(parts)}" if parts else ""
        return f"Inspect every {amount(policy.I, labels, 'time')}{then}"
    return "Replace " + " or ".join(parts) if parts else "Run to failure"


def cost_of(answer: Answer) -> str:
    error = f" ± {number(answer.cost_rate_error, 2)}" if answer.method == "simulation" else ""
    text = rate(number(answer.cost_rate) + error, UnitLabels.of(answer.measured_in))
    # A share of a profit does not read as a saving.
    if answer.saving and (answer.run_to_failure.cost_rate or 0) > 0 and answer.cost_rate > 0:
        way = "less" if answer.saving > 0 else "more"
        text += f", {percent(abs(answer.saving))} {way} than running to failure"
    return f"{text}."


def warnings_caption(warnings: Sequence[Notice]) -> str:
    """A picture travels without its answer, so it names the answer's warnings."""
    codes = ", ".join(dict.fromkeys(notice.code for notice in warnings))
    return f" Warnings: {shorten(codes, 100)}." if codes else ""
