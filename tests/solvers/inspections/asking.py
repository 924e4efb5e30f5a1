"""The models of the inspection tests, and short ways to ask about them."""

from solvers import EvaluateRequest, OptimizeRequest, evaluate, optimize
from tests.published.nanda import law
from tests.solvers.questions.deciding import COSTS, worn

LEE = worn() | {"costs": COSTS | {"inspection": 2}}
LINER = law(
    "cumulative_damage",
    shocks=law("poisson", rate=2),
    damage=law("gamma", shape=2, scale=0.5),
    strength=law("linear", initial=40, decline=0.5),
    costs={"preventive": 8000, "failure": 40000, "inspection": 200},
)
LASERS = law(
    "degradation",
    process=law("gamma", shape_rate=0.0287535, scale=0.0708493),
    strength=law("constant", value=10),
    costs={"preventive": 20, "failure": 200, "inspection": 1},
)
HIDDEN = law(
    "degradation",
    process=law("gamma", shape_rate=1 / 3, scale=3),
    strength=law("constant", value=15),
    costs={"preventive": 50, "failure": 100, "inspection": 5, "failed_per_time": 25},
    failure_found="at_inspection",
)
PIPE = law(
    "degradation",
    process=law("inverse_gaussian", mean_rate=0.4, shape=0.3, power=1.4),
    strength=law("linear", initial=12, decline=0.2),
    costs={"preventive": 10, "failure": 60, "inspection": 0.4, "at_age": 8},
    downtime={"preventive": 0.2, "failure": law("exponential", mean=1), "cost_per_time": 3},
    discount_rate=0.05,
)
VALVE = law(
    "inspection",
    onset=law("exponential", mean=1000),
    costs={"inspection": 50, "preventive": 500, "defective_per_time": 10},
)
BEARING = law(
    "inspection",
    onset=law("weibull", shape=2, scale=100),
    delay=law("weibull", shape=2, scale=30),
    detection_probability=0.7,
    costs={"inspection": 10, "preventive": 100, "failure": 1000},
)


def with_costs(model, **costs):
    return model | {"costs": model["costs"] | costs}


def hidden(model, failed_per_time):
    return with_costs(model, failed_per_time=failed_per_time) | {"failure_found": "at_inspection"}


def price(model, method="analytic", **policy):
    return evaluate(EvaluateRequest(model=model, policy=policy, method=method))


def simulate(model, cycles=40_000, **policy):
    options = {"max_cycles": cycles, "precision": 1e-4}
    request = EvaluateRequest(model=model, policy=policy, method="simulation", simulation=options)
    return evaluate(request)


def best(model, limits=None, **options):
    return optimize(OptimizeRequest(model=model, optimize=limits and list(limits), **options))


def codes(answer):
    return {each.code for each in answer.warnings}
