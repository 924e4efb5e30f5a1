"""Optimise many variations of one request, so that none can spoil another.

Equal variations are solved once. Those that a model can take together are; the rest go one by one.
"""

import hashlib
import logging
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np

from solvers import progress
from solvers.core.age_optima import AgeOptima
from solvers.core.answers import Answer
from solvers.core.measures import Measures
from solvers.core.overflow import minding_overflow
from solvers.errors import ShockwiseError
from solvers.numerics.arrays import Ints
from solvers.questions.changes import ChangeList, Changes, Variations
from solvers.questions.item_errors import SolverFailedError, locate
from solvers.questions.outcomes import Outcomes
from solvers.questions.overrides import holds
from solvers.questions.requests import OptimizeRequest
from solvers.questions.solve import optimize
from solvers.questions.together import optimize_groups, varied
from solvers.validation import SeveralInputErrors, faults_of, validate

Failure = TypeVar("Failure")

# Enough assets to spread the fixed cost of a search over columns, and few enough that progress is
# reported about every second.
_CHUNK = 10_000
_log = logging.getLogger(__name__)


def optimize_each(
    base: dict[str, Any], variations: Sequence[Changes]
) -> list[Answer | ShockwiseError]:
    """An answer or an error for each variation, in order. Raises if `base` spoils them all."""
    outcomes = optimize_variations(base, ChangeList(variations), lambda error, _: error)
    return [Answer.model_validate(e) if isinstance(e, dict) else e for e in outcomes.each()]


def optimize_variations(
    base: dict[str, Any], variations: Variations, failure: Callable[[ShockwiseError, int], Failure]
) -> Outcomes[Failure]:
    """The same as columns. `failure` makes what is kept of an error, given its variation."""
    firsts, kinds = variations.distinct()
    total = firsts.size
    places = np.full(len(variations), -1)
    parts: list[AgeOptima] = []
    solved = 0
    for start in range(0, total, _CHUNK):
        progress.report(solved / total)
        for rows, optima in optimize_groups(base, variations, firsts[start : start + _CHUNK]):
            places[rows] = solved + np.arange(rows.size)
            parts.append(optima)
            solved += rows.size
    rest = firsts[places[firsts] < 0]
    places[rest] = ~np.arange(rest.size)
    alone = _optimize_rest(base, variations, rest, solved)
    others = [
        failure(outcome, row) if isinstance(outcome, ShockwiseError) else outcome
        for row, outcome in zip(rest.tolist(), alone, strict=True)
    ]
    return Outcomes(places[firsts][kinds], AgeOptima.joined(parts), others, measures_of(base))


def measures_of(base: dict[str, Any]) -> Measures | None:
    """The units that all variations share. A fault in them is each variation's to report."""
    try:
        return validate(Measures, base["measured_in"])
    except (KeyError, ShockwiseError):
        return None


def _optimize_rest(
    base: dict[str, Any], variations: Variations, rows: Ints, solved: int
) -> list[Answer | ShockwiseError]:
    """One by one, after `solved` others. All are validated first, to know if the work is long."""
    total, seconds, is_long = solved + rows.size, 0.0, False
    quick = progress.quick_seconds(len(variations))
    requests: dict[bytes, OptimizeRequest] = {}
    found: list[bytes | ShockwiseError] = []
    for row in rows.tolist():
        progress.report(solved / total, is_long=is_long)
        try:
            request = validate(OptimizeRequest, varied(base, variations[row]))
        except ShockwiseError as error:
            found.append(_bare(error))
            continue
        found.append(key := _digest(request))
        if requests.setdefault(key, request) is request:
            seconds += request.model.seconds_alone
            is_long = is_long or seconds > quick or request.method == "simulation"
    if not (requests or solved):
        errors = (each for each in found if isinstance(each, ShockwiseError))
        _require_sound_base(base, zip((variations[r] for r in rows), errors, strict=True))

    answers: dict[bytes, Answer | ShockwiseError] = {}
    for done, key in enumerate(list(requests), total - len(requests)):
        progress.report(done / total, is_long=is_long)
        with progress.portion(done / total, (done + 1) / total):
            answers[key] = _optimize_alone(requests.pop(key))
    return [answers[each] if isinstance(each, bytes) else each for each in found]


def _digest(request: OptimizeRequest) -> bytes:
    """Equal for equal requests, however they were written. A default is not as if it were given."""
    texts = (request.model_dump_json(exclude_unset=given) for given in (False, True))
    return hashlib.sha256("".join(texts).encode()).digest()


def _optimize_alone(request: OptimizeRequest) -> Answer | ShockwiseError:
    try:
        return minding_overflow(optimize)(request)
    except ShockwiseError as error:
        return _bare(error)
    except (ArithmeticError, AssertionError, LookupError, MemoryError, TypeError, ValueError):
        # Not every Exception: a progress listener's own must pass.
        _log.exception("The solver failed on one item.")
        return SolverFailedError("The solver failed on this item. The cause is in the log.")


def _bare(error: ShockwiseError) -> ShockwiseError:
    """A kept error must not keep the solver's frames alive."""
    error.__context__ = error.__cause__ = None
    return error.with_traceback(None)


def _require_sound_base(
    base: dict[str, Any], refused: Iterable[tuple[Changes, ShockwiseError]]
) -> None:
    """Raise the faults that `base` has by itself and that no variation mends."""
    try:
        validate(OptimizeRequest, base)
    except ShockwiseError as error:
        own = {(f.path, f.message): f for f in faults_of(error) if holds(base, f.path)}
    else:
        return
    shared = set(own)
    for changes, refusal in refused:
        faults = faults_of(refusal)
        shared &= {(f.path, f.message) for f in faults if locate(f, base, changes)[0] is None}
        if not shared:
            return
    raise SeveralInputErrors(
        [type(f)(f.message, ("base", *f.path)) for key, f in own.items() if key in shared]
    )
