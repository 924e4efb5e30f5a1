"""Short ways to state a cumulative damage model and to ask about it."""

import solvers


def law(kind, **fields):
    return {"kind": kind, **fields}


def constant(value):
    return law("constant", value=value)


def renewal(interval):
    return law("renewal", interval=interval)


def mixture(*parts):
    return law("mixture", components=[{"weight": w, "distribution": d} for w, d in parts])


def model(**changes):
    """Lee's example, with some fields replaced."""
    lee = law(
        "cumulative_damage",
        shocks=law("poisson", rate=2),
        damage=law("exponential", mean=1),
        strength=constant(10),
        costs={"preventive": 100, "failure": 1000},
    )
    return lee | changes


def evaluate(unit, **policy):
    request = solvers.EvaluateRequest.model_validate({"model": unit, "policy": policy})
    return solvers.evaluate(request)


def optimize(unit, limits=None, **options):
    request = {"model": unit, "optimize": limits and list(limits), **options}
    return solvers.optimize(solvers.OptimizeRequest.model_validate(request))


def assert_rate(answer, right):
    """The rate is within the promised accuracy, and within the error that it states."""
    miss = abs(answer.cost_rate - right)
    report = f"{answer.cost_rate} ± {answer.cost_rate_error:.2g}, but {right} is right"
    assert miss <= 1e-4 * right, report
    assert miss <= answer.cost_rate_error, report
    assert answer.cost_rate_error <= 2e-4 * right, report


def warning_codes(answer):
    return {notice.code for notice in answer.warnings}


STRENGTHS = {
    "constant": constant(10),
    "linear": law("linear", initial=14, decline=1.5),
    "exponential": law("exponential", initial=18, decay=0.2),
    "table": law("table", ages=[0, 1, 3, 6], values=[12, 12, 8, 5]),
}
SEPARATE_COSTS = {"preventive": 100, "at_age": 80, "at_damage": 130, "failure": 700}
