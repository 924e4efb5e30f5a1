"""Groups in one request, against the same groups sent one at a time."""

import numpy as np
import pytest

from solvers import FitLifetimeRequest, LifetimeFits, fit_lifetime
from solvers.errors import InputError
from solvers.validation import validate
from tests.solvers.fitting.lifetimes import AGE, ask
from tests.solvers.fitting.shock_logs import at, codes, fitted


def lives(shape, scale, **fields):
    return at(*(scale * np.random.default_rng(0).weibull(shape, 40)).tolist(), **fields)


def test_each_group_has_its_own_fit_and_policy_and_a_bad_one_is_reported():
    options = {"model": AGE, "bootstrap": {"samples": 0}}
    spare = at(5, failed=False, group="spare")
    answer = ask(lives(3, 10, group="pump") + spare + lives(2, 90, group=7), **options)
    assert answer.groups == {
        "pump": ask(lives(3, 10), **options),
        "7": ask(lives(2, 90), **options),
    }
    assert "no failures" in answer.groups_not_fitted["spare"]
    assert '"spare"' in next(w.message for w in answer.warnings if w.code == "group_not_fitted")
    assert (answer.data.units, answer.policy) == (81, None)
    assert LifetimeFits.model_validate_json(answer.model_dump_json()) == answer


def test_a_group_with_no_feasible_policy_keeps_its_fit():
    records = lives(3, 10, group="short") + lives(3, 1000, group="long")
    limits = {"bounds": {"T": {"min": 50}}, "max_failure_probability": 0.1}
    groups = ask(records, model=AGE, bootstrap={"samples": 0}, **limits).groups
    assert groups["long"].policy.optimum.policy.T > 50
    assert groups["short"].fits
    assert "no_policy" in codes(groups["short"])


@pytest.mark.parametrize(
    ("records", "options", "path"),
    [
        (at(1, 2, group="a") + at(3), {}, ("records", 2, "group")),
        (at(1, group="a") + at(3, group="b"), {}, ("records",)),
        (at(1, 2, group="a"), {"model": AGE | {"costs": {}}}, ("model", "costs", "preventive")),
    ],
)
def test_what_spoils_every_group_is_refused(records, options, path):
    with pytest.raises(InputError) as caught:
        ask(records, **options)
    assert caught.value.path == path


def test_a_readers_warnings_come_first_and_survive_storage():
    table = {"format": "csv", "header_row": 1, "rows": 40, "rows_used": 40, "columns": {}}
    table["warnings"] = [{"code": "assumed", "message": "Ages are hours."}]
    request = validate(FitLifetimeRequest, {"records": lives(3, 10, group="a"), "table": table})
    answer = fit_lifetime(FitLifetimeRequest.model_validate_json(request.model_dump_json()))
    assert (answer.warnings[0].code, answer.groups["a"].table) == ("assumed", None)


def test_records_with_no_survivors_get_a_warning():
    assert "no_survivors" in codes(ask(lives(3, 10)))
    assert "no_survivors" not in codes(ask(lives(3, 10) + at(4, failed=False)))


def test_shock_logs_are_grouped_by_unit():
    events = at(1, 4, 6, unit="a", damage=2) + at(2, 3, unit="b", group="y") + at(5, unit="c")
    units = [{"unit": name, "group": group} for name, group in ("ax", "cy", "dz", "ex")]
    answer = fitted(events=events, units=units, end=10, distributions=[])
    alone = fitted(events=events[:3], units=[{"unit": "e"}], end=10, distributions=[])
    assert answer.groups["x"].fits == alone.fits
    assert (answer.groups["y"].data.shocks, answer.groups["y"].data.exposure) == (3, 20)
    assert (answer.groups["x"].data.damages, answer.groups["y"].data.damages) == (3, 0)
    assert list(answer.groups_not_fitted) == ["z"]


@pytest.mark.parametrize("other", [{"unit": "a", "group": "y"}, {"unit": "b"}])
def test_a_unit_has_one_group(other):
    with pytest.raises(InputError) as caught:
        fitted(events=at(1, 2, unit="a", group="x") + at(3, **other))
    assert caught.value.path == ("events", 2, "group")
