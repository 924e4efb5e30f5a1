"""A plan's request as an integer programme, and its conflicts in the request's words."""

import math
from collections import Counter

import numpy as np

from solvers.core.policy import Ending
from solvers.engines.schedule.conflicts import ConflictError
from solvers.engines.schedule.problem import BUDGET, CREW, NO_SITE, ScheduleProblem
from solvers.errors import InfeasibleError, InputError
from solvers.laws.discounting import discount_factor
from solvers.numerics.arrays import Floats
from solvers.questions.plan_schema import PlanRequest
from solvers.questions.register import Register, name_of, names_of, raise_all


def check_assets(request: PlanRequest, register: Register) -> None:
    register.check_states(request.assets)
    faults, shared = [], register.models[0].discounting()
    for place, (asset, model) in enumerate(zip(request.assets, register.models, strict=True)):
        if model.discounting() != shared:
            message = (
                f"The models must share one discount rate, but this is {model.discounting():g} and "
                f"that of asset {name_of(request.assets, 0)} is {shared:g}."
            )
            raise register.placed(InputError(message, ("model", "discount_rate")), place)
        if asset.latest is not None and (asset.earliest or 0) > asset.latest:
            message = "Its earliest period is after its latest."
            faults.append(register.placed(InputError(message, ("unit", "earliest")), place))
        if asset.site is not None and request.setup_cost > model.replacement_cost(Ending.T):
            message = (
                "The set-up is a part of each preventive cost, so cannot exceed the "
                f"{model.replacement_cost(Ending.T):g} of asset {name_of(request.assets, place)}."
            )
            raise InputError(message, ("setup_cost",))
    raise_all(faults)


def problem_of(request: PlanRequest, register: Register, excess: Floats) -> ScheduleProblem:
    """`excess` is [asset, period or later]."""
    assets, periods = request.assets, request.periods
    first = np.array([min(asset.earliest or 0, periods) for asset in assets])
    last = np.array([periods if asset.latest is None else asset.latest for asset in assets])
    starts = np.arange(periods + 1)
    is_allowed = (starts >= first[:, None]) & (starts <= last[:, None])
    names = [None if asset.site is None else str(asset.site) for asset in assets]
    shared = [name for name, count in Counter(names).items() if count > 1 and name is not None]
    numbers = {name: number for number, name in enumerate(shared if request.setup_cost else ())}
    limits = np.empty((2, periods))
    for row, given in enumerate((request.budget, request.max_replacements)):
        limits[row] = math.inf if given is None else given
    return ScheduleProblem(
        costs=np.where(is_allowed, excess, np.inf),
        prices=np.array([model.replacement_cost(Ending.T) for model in register.models]),
        sites=np.array([NO_SITE if name is None else numbers.get(name, NO_SITE) for name in names]),
        setup=request.setup_cost,
        discounts=discount_factor(
            request.period * np.arange(periods, dtype=np.float64), register.models[0].discounting()
        ),
        limits=limits,
    )


def infeasible(
    request: PlanRequest, problem: ScheduleProblem, conflict: ConflictError
) -> InfeasibleError:
    first, last, places = conflict.first, conflict.last, conflict.assets.tolist()
    word, offset = ("period", 0) if request.first_year is None else ("year", request.first_year)
    when = f"{word} {first + offset}"
    if last > first:
        when = f"{word}s {first + offset} to {last + offset}"
    budget, crew = problem.limits[:, first : last + 1].sum(axis=1).tolist()
    if conflict.limit == BUDGET:
        why = f"That costs at least {conflict.need:,.10g}, and the budget then is {budget:,.10g}."
    elif conflict.limit == CREW:
        why = f"That is {len(places):,} replacements, and max_replacements allows {crew:,.0f}."
    elif len(places) == 1:
        price = problem.prices[places[0]]
        why = f"No period there has both room for a replacement and a budget of {price:,.10g}."
    else:
        why = "No way of sharing them among those periods keeps every limit."
    message = (
        f"The limits cannot all be met: {names_of(request.assets, places)} must be replaced in "
        f"{when}. {why} Raise a limit, or allow a later period."
    )
    return InfeasibleError(message, ("assets", places[0], "latest"))
