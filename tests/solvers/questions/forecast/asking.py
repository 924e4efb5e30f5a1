"""Short ways to ask for a forecast and to read it."""

import numpy as np

from solvers.questions.forecast import ForecastRequest, forecast
from tests.published.nanda import law

NAMES = ("preventive", "failures", "cost", "present_cost")
COSTS = {"preventive": 1, "failure": 5}
NEW = ({"age": 0},)


def aging(lifetime, **more):
    return law("age_replacement", lifetime=lifetime, costs=COSTS, **more)


def ask(model, policy, units=NEW, period=1, periods=6, **more):
    fields = {"model": model, "policy": policy, "units": units, "period": period}
    return forecast(ForecastRequest.model_validate({**fields, "periods": periods, **more}))


def column(answer, name):
    return np.array([getattr(each, name) for each in answer.periods])


def errors(answer, name):
    return np.array([getattr(each.error, name) for each in answer.periods])


def assert_agree(one, other):
    """Within twice the 95% half-widths, which is about four standard errors.

    Those may add up to at most 5% of the whole forecast's amount, however wide they claim to be.
    """
    counts = one.total.preventive + one.total.failures
    for name in NAMES:
        cap = 0.05 * (abs(getattr(one.total, name)) if "cost" in name else counts)
        for a, b in zip((*one.periods, one.total), (*other.periods, other.total), strict=True):
            allowed = 2 * (getattr(a.error, name) + getattr(b.error, name)) + 1e-9
            assert abs(getattr(a, name) - getattr(b, name)) <= allowed <= cap, (name, a, b)
