"""Each registered asset's own model: the one that it names, with its changes and covariates."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from solvers import progress
from solvers.core.answers import Answer, Notice
from solvers.core.method import Method, SimulationOptions
from solvers.core.model import ReplacementModel
from solvers.core.policy import Timing
from solvers.core.unit import Unit
from solvers.engines.waiting.fleet import UnitError
from solvers.engines.waiting.terms import LongRun
from solvers.errors import InputError, ShockwiseError, UnsupportedError
from solvers.laws.distributions.regression import with_covariates
from solvers.models import Model
from solvers.questions.overrides import (
    PathError,
    changed,
    origin,
    passing_through,
    printable,
    steps_of,
)
from solvers.questions.register_schema import RegisterEntry
from solvers.questions.requests import check_unit
from solvers.questions.variations import optimize_each
from solvers.schema import Frozen
from solvers.validation import Path, SeveralInputErrors, faults_of, validate

# Faults that are reported together, and names that a message lists.
_MOST_FAULTS, _MOST_NAMED = 100, 10
# Models that are optimised together. Their answers are dropped before the next are found.
_MODELS_AT_ONCE = 10_000
# A register with more assets than this takes seconds.
_QUICK_ASSETS = 10_000
_NEVER_REPLACED = Notice(
    code="never_replaced",
    message="A unit is best kept for an unbounded time, so waiting is taken to be best whatever "
    "its cost. A discount_rate would make the costs comparable.",
)


class _OneModel(Frozen):
    model: Model


def raise_all(faults: Sequence[ShockwiseError]) -> None:
    if faults:
        raise faults[0] if len(faults) == 1 else SeveralInputErrors(faults[:_MOST_FAULTS])


def name_of(entries: Sequence[RegisterEntry], place: int) -> str:
    given = entries[place].id
    return f"number {place + 1}" if given is None else printable(str(given))


def names_of(entries: Sequence[RegisterEntry], places: Sequence[int]) -> str:
    more = len(places) - _MOST_NAMED
    listed = ", ".join(name_of(entries, place) for place in places[:_MOST_NAMED])
    return listed + (f" and {more:,} more" if more > 0 else "")


class Register:
    """Each entry's own model. Entries with the same name and changes share one object."""

    def __init__(
        self,
        models: Mapping[str, ReplacementModel],
        entries: Sequence[RegisterEntry],
        field: str,
        only_model: ReplacementModel | None = None,
    ) -> None:
        """`field` is the entries' place in the request, and `only_model` its `model`, if any."""
        self.entries, self._field, self._is_single = entries, field, only_model is not None
        named = {"": only_model} if only_model is not None else models
        # Entries are grouped by their model's identity, so no two names may share an object.
        self._named = {name: model.model_copy() for name, model in named.items()}
        self._dumps: dict[str, dict[str, Any]] = {}
        self.names: list[str] = []
        """The name of each entry's model; empty for the request's `model`."""
        self.models: list[ReplacementModel] = []
        variants: dict[tuple[str, str], ReplacementModel] = {}
        firsts: dict[str, int] = {}
        faults: list[ShockwiseError] = []
        for place, entry in enumerate(entries):
            try:
                if entry.id is not None and firsts.setdefault(str(entry.id), place) != place:
                    message = f"The id {name_of(entries, place)} is repeated; give each asset once."
                    raise InputError(message, (field, place, "id"))
                name = self._name(place)
                if (key := (name, repr((entry.set, entry.covariates)))) not in variants:
                    variants[key] = self._variant(name, place)
                self.names.append(name)
                self.models.append(variants[key])
            except ShockwiseError as error:
                faults += faults_of(error)
                if len(faults) >= _MOST_FAULTS:
                    break
        raise_all(faults)
        self.notices = self._without_covariates()
        """Warnings about the entries."""

    def check_states(self, units: Sequence[Unit]) -> None:
        faults: list[ShockwiseError] = []
        for place, (model, unit) in enumerate(zip(self.models, units, strict=True)):
            try:
                check_unit(model, unit, ("unit",))
            except InputError as error:
                if error.path[:1] == ("model",):
                    raise self.placed(error, place) from None
                faults.append(self.placed(error, place))
                if len(faults) >= _MOST_FAULTS:
                    break
        raise_all(faults)
        progress.report(0, is_long=len(units) > _QUICK_ASSETS)

    def distinct(self) -> list[int]:
        """The first entry with each model."""
        firsts: dict[int, int] = {}
        for place, model in enumerate(self.models):
            firsts.setdefault(id(model), place)
        return list(firsts.values())

    def long_runs(
        self,
        timing: Timing,
        method: Method,
        options: SimulationOptions,
        chosen: Sequence[int] | None = None,
    ) -> tuple[list[LongRun], list[Notice]]:
        """Each entry's model, or each chosen one's, under its best age limit; and warnings."""
        places, runs = self.distinct() if chosen is None else chosen, {}
        notices: dict[tuple[str, str], Notice] = {}
        for start in range(0, len(places), _MODELS_AT_ONCE):
            some = places[start : start + _MODELS_AT_ONCE]
            with progress.portion(start / len(places), (start + len(some)) / len(places)):
                found = long_runs([self.models[each] for each in some], timing, method, options)
            for place, (run, warnings) in zip(some, found, strict=True):
                if isinstance(run, ShockwiseError):
                    raise self.placed(run, place)
                runs[id(run.model)] = run
                for each in warnings:
                    if (key := (self.names[place], each.code)) not in notices:
                        notices[key] = self.about(each, place)
        wanted = range(len(self.models)) if chosen is None else chosen
        return [runs[id(self.models[place])] for place in wanted], list(notices.values())

    def about(self, notice: Notice, place: int) -> Notice:
        """A warning about an entry's model, with its name."""
        whose = f"Model {printable(self.names[place])}" if self.names[place] else ""
        if self.entries[place].set:
            whose = f"Asset {name_of(self.entries, place)}, and perhaps others"
        message = f"{whose}: {notice.message}" if whose else notice.message
        return Notice(code=notice.code, message=message)

    def placed(self, error: ShockwiseError, place: int) -> ShockwiseError:
        """An error whose path starts at `model` or `unit`, moved to where the request has those."""
        first, rest = error.path[:1], error.path[1:]
        path: Path = (self._field, place, *(rest if first == ("unit",) else ()))
        if first == ("model",) and not self.entries[place].set:
            path = error.path if self._is_single else ("models", self.names[place], *rest)
        elif first and first[0] not in ("unit", "model"):
            path = error.path
        message = error.message
        if path[:1] != ("model",):
            message = f"Asset {name_of(self.entries, place)}: {message}"
        kind = InputError if isinstance(error, SeveralInputErrors) else type(error)
        return kind(message, path)

    @contextmanager
    def placing_errors(self, places: Sequence[int] | None = None) -> Iterator[None]:
        """For work on all the entries, or on these."""
        try:
            yield
        except UnitError as error:
            place = error.place if places is None else places[error.place]
            raise self.placed(error.cause, place) from None

    def _name(self, place: int) -> str:
        name = self.entries[place].model
        if name is None and len(self._named) == 1:
            return next(iter(self._named))
        if name is not None and name in self._named and not self._is_single:
            return name
        known = ", ".join(map(printable, list(self._named)[: 2 * _MOST_NAMED]))
        message = f"There is no model {printable(name or '')}; the models are {known}."
        if self._is_single:
            message = "Leave this out, or give `models` by name in place of `model`."
        elif name is None:
            message = f"Name this asset's model: one of {known}."
        raise InputError(message, (self._field, place, "model"))

    def _variant(self, name: str, place: int) -> ReplacementModel:
        model, entry = self._named[name], self.entries[place]
        if not (entry.set or entry.covariates):
            return model
        changes, plain, here = entry.set or {}, self._plain(name), (self._field, place)
        # Parts that no change touches stay as they are, and are not validated again.
        touched = {str(steps_of(path)[0]) for path in changes} & plain.keys()
        fields = vars(model) | {field: plain[field] for field in touched}
        if entry.covariates:
            if not self._is_regression(name):
                message = "This asset's model has no `regression` for covariates to bear on."
                raise InputError(message, (*here, "covariates"))
            fields = with_covariates(plain, entry.covariates)
        try:
            return validate(_OneModel, {"model": changed(fields, changes)}).model
        except ShockwiseError as error:
            faults = [
                InputError(each.message, (*here, *_cause(each, changes)))
                for each in faults_of(error)
            ]
            raise SeveralInputErrors(faults) from None

    def _plain(self, name: str) -> dict[str, Any]:
        if name not in self._dumps:
            self._dumps[name] = self._named[name].model_dump()
        return self._dumps[name]

    def _is_regression(self, name: str) -> bool:
        return bool(with_covariates(self._plain(name), {}) != self._plain(name))

    def _without_covariates(self) -> list[Notice]:
        regressions = set(filter(self._is_regression, set(self.names)))
        places = [
            place
            for place, (name, entry) in enumerate(zip(self.names, self.entries, strict=True))
            if name in regressions and not entry.covariates
        ]
        message = (
            "These have no covariates, so those of their model were taken: "
            f"{names_of(self.entries, places)}."
        )
        return [Notice(code="covariates_assumed", message=message)] if places else []


def _cause(fault: ShockwiseError, changes: Mapping[str, Any]) -> Path:
    """Where in an entry the fault in its model comes from."""
    if isinstance(fault, PathError):
        return "set", *fault.path
    if found := origin(fault.path[1:], changes):
        return "set", found[0], *found[1]
    if "covariates" in fault.path:
        return fault.path[fault.path.index("covariates") :]
    if name := passing_through(fault.path[1:], changes):
        return "set", name
    return ("set",) if changes else ("covariates",)


def long_runs(
    models: Sequence[ReplacementModel], timing: Timing, method: Method, options: SimulationOptions
) -> Iterator[tuple[LongRun | ShockwiseError, tuple[Notice, ...]]]:
    """Each model under its best age limit. That is simulated only where it must be."""
    base: dict[str, Any] = {"optimize": ["T"], "timing": timing, "simulation": options}
    base["method"] = "analytic" if method == "analytic" else "auto"
    answers = optimize_each(base, [{"model": model} for model in models])
    return (_long_run(model, answer) for model, answer in zip(models, answers, strict=True))


def _long_run(
    model: ReplacementModel, answer: Answer | ShockwiseError
) -> tuple[LongRun | ShockwiseError, tuple[Notice, ...]]:
    if "T" not in model.limits():
        message = f"The model {model.kind} has no age limit, and so no cost of waiting."
        return UnsupportedError(message, ("model", "kind")), ()
    if isinstance(answer, ShockwiseError):
        return answer, ()
    run = LongRun.of(model, answer)
    return run, (*answer.warnings, _NEVER_REPLACED) if run.is_endless() else answer.warnings
