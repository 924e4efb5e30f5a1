"""One random model under examination: how it is asked, and how its answers are compared."""

import math
import time
import zlib
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

import solvers
from solvers.progress import Step, listening
from tests.random_models import random_case

Fields = dict[str, Any]
Result = TypeVar("Result")

# The warnings with which an answer says that its figures may be wrong.
_ADMISSIONS = {"heavy_tail", "life_not_found", "low_accuracy", "no_minimum", "unbounded_life"}
# An analytic figure with no such warning is held to this, however large an error it states.
_LARGEST_ANALYTIC_ERROR = 1e-3
# A 95% interval misses once in 20. One and a half of it misses twice running once in 90,000.
_HALF_WIDTHS = 1.5
# The searches do not tell rates apart more finely than 1e-6, and a comparison may hold several.
_ROUNDING = 1e-5


class ModelKey(NamedTuple):
    """The arguments that make one random model."""

    kind: str
    seed: int
    extreme: bool = False
    few_shocks: bool = False


class VerdictError(Exception):
    """Ends a check, with a verdict and its detail."""


class Figure(NamedTuple):
    """A number from an answer."""

    name: str
    value: float
    error: float = 0.0
    is_warned: bool = False

    def __str__(self) -> str:
        return f"{self.name} {self.value:.9g} ± {self.error:.2g}"

    def times(self, factor: float) -> "Figure":
        return self._replace(value=self.value * factor, error=self.error * factor)


def figure(name: str, value: float, error: float, method: str, warnings: Iterable[Any]) -> Figure:
    codes = {notice.code for notice in warnings}
    if method == "simulation":
        return Figure(name, value, _HALF_WIDTHS * error, bool(codes & _ADMISSIONS))
    is_warned = bool(codes & (_ADMISSIONS | {"precision_not_reached"}))
    return Figure(name, value, min(error, _LARGEST_ANALYTIC_ERROR * abs(value)), is_warned)


def rate_of(answer: solvers.Answer) -> Figure:
    name = f"{answer.method} {limits_of(answer)} at"
    return figure(name, answer.cost_rate, answer.cost_rate_error, answer.method, answer.warnings)


def limits_of(answer: Any) -> Fields:
    limits: Fields = answer.policy.model_dump(exclude_none=True)
    return limits


def require_at_most(low: Figure, high: Figure, slack: float = 0, verdict: str = "beaten") -> None:
    allowed = low.error + high.error + slack + _ROUNDING * abs(high.value)
    if not low.value <= high.value + allowed:
        is_warned = low.is_warned or high.is_warned
        raise VerdictError("warned" if is_warned else verdict, f"{low} is above {high}")


def require_equal(first: Figure, second: Figure, slack: float = 0) -> None:
    require_at_most(first, second, slack, "wrong")
    require_at_most(second, first, slack, "wrong")


def require_possible(message: str) -> None:
    """An answer that the solvers' own last check refuses is a fault, although nobody sees it."""
    if "cannot be right" in message:
        raise VerdictError("wrong", message)


class Subject:
    """Asks about one model. `patience` is the processor time, in seconds, allowed to each call.

    Each question takes the fields of its request, which replace the model's own.
    """

    def __init__(self, key: ModelKey, patience: float = math.inf) -> None:
        self.key, self._patience = key, patience
        self.case = self.case_in_units(1, 1, 1)
        self.silence = 0.0
        """The most processor time between two reports of progress."""
        self._started = self._heard = 0.0

    def case_in_units(self, time: float, damage: float, money: float) -> Any:
        return random_case(**self.key._asdict(), units=(time, damage, money))  # type: ignore[no-untyped-call]

    def rng(self, purpose: str) -> np.random.Generator:
        """Random numbers that do not depend on which other checks are run."""
        return np.random.default_rng([zlib.crc32(purpose.encode()), *self.key[1:]])

    @property
    def optimum(self) -> solvers.Answer:
        if isinstance(self._optimum, Exception):
            raise self._optimum
        return self._optimum

    @cached_property
    def _optimum(self) -> solvers.Answer | Exception:
        """A refusal is kept too, since it may have taken long."""
        try:
            return self.optimize()
        except (solvers.ShockwiseError, VerdictError) as error:
            return error

    @cached_property
    def usual(self) -> solvers.Answer:
        """The price of a policy whose limits many units reach."""
        return self.evaluate(self.case.policy)

    def optimize(self, **fields: Any) -> solvers.Answer:
        if self.case.optimize:
            fields = {"optimize": self.case.optimize} | fields
        return self._ask(solvers.optimize, solvers.OptimizeRequest, fields)

    def evaluate(self, policy: Fields, **fields: Any) -> solvers.Answer:
        return self._ask(solvers.evaluate, solvers.EvaluateRequest, fields | {"policy": policy})

    def compare(self, **fields: Any) -> solvers.Comparison:
        return self._ask(solvers.compare, solvers.CompareRequest, fields)

    def decide(self, **fields: Any) -> solvers.Decision:
        return self._ask(solvers.decide, solvers.DecideRequest, fields)

    def forecast(self, **fields: Any) -> solvers.Forecast:
        return self._ask(solvers.forecast, solvers.ForecastRequest, fields)

    def sampling(self, cycles: int, seed: int = 0, method: str = "simulation") -> Fields:
        """The fields that ask for a simulation of at most this many cycles."""
        options = {
            "seed": 2 * self.key.seed + seed,
            "max_cycles": cycles,
            "precision": 0.2 / math.sqrt(cycles),
        }
        return {"method": method, "simulation": options}

    def _ask(self, question: Callable[[Any], Result], request_type: Any, fields: Fields) -> Result:
        known = {k: v for k, v in self.case.question.items() if k in request_type.model_fields}
        request = request_type.model_validate({"method": "analytic"} | known | fields)
        self._started = self._heard = time.process_time()
        try:
            with listening(self._hear):
                return question(request)
        except solvers.ShockwiseError as error:
            require_possible(error.message)
            raise
        finally:
            self.silence = max(self.silence, time.process_time() - self._heard)

    def _hear(self, step: Step) -> None:
        now = time.process_time()
        self.silence, self._heard = max(self.silence, now - self._heard), now
        if now - self._started > self._patience:
            raise VerdictError("timed out", "")
