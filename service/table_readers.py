"""How each question reads a table. Routes and commands share these, so nothing here is HTTP."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from service.json_text import parse_field, parse_json
from service.tables import TableOptions, assets, fitting
from service.tables.assets import options as asset_options
from service.tables.batch import batch_of
from service.tables.preview import PreviewOptions, preview
from service.tables.records import Records
from service.tables.upload import Upload
from solvers import BatchRequest
from solvers.errors import InputError
from solvers.validation import validate

_Options = TypeVar("_Options", bound=BaseModel)


@dataclass(frozen=True)
class TableReader(Generic[_Options]):
    """What an entry of the table of operations names as its `reader`."""

    options: type[_Options]
    """The route's query parameters, which are the command's `--option`s."""
    read: Callable[[Upload, _Options], Records | BaseModel]
    """From a table or JSON: the request or its fields. For a `TableQuery`, the answer."""
    form: Mapping[str, str] = field(default_factory=dict)
    """The description of each name in the entry's `form`."""
    adds_to_json: bool = False
    """Whether options and the form may also complete a JSON request."""

    def request(
        self, request_class: type[BaseModel], upload: Upload, options: _Options
    ) -> tuple[BaseModel, Callable[[], AbstractContextManager[None]]]:
        """The request, and a context in which errors about it name the table's cells."""
        found = self.read(upload, options)
        if isinstance(found, BaseModel):
            return found, nullcontext
        with found.naming_cells():
            return validate(request_class, found.fields), found.naming_cells


_BATCH_BASE = "For a table: an `optimize` request as JSON, or the part of one that the rows share."


class BatchOptions(TableOptions):
    """What goes with a table of assets."""

    model_config = ConfigDict(extra="forbid")

    base: str | None = Field(default=None, description=_BATCH_BASE)
    ignore: list[str] = Field(default_factory=list)
    """Columns to leave out, separated by commas; it may be repeated."""


def _batch_request(upload: Upload, options: BatchOptions) -> BatchRequest:
    given = (upload.fields.get("base"), (options.base or "").encode())
    bases = [base for base in given if base]
    if len(bases) + upload.is_json > 1:
        message = "Give `base` in one place: inside a JSON body, or else in the query or the form."
        raise InputError(message, ("base",))
    if upload.is_json:
        return validate(BatchRequest, parse_json(upload.content))
    base = parse_field("base", bases[0]) if bases else {}
    return batch_of(upload.content, options, base, options.ignore)


_FIT_FORM = {"model": fitting.MODEL, "base": fitting.BASE, "register": fitting.REGISTER}

BATCH = TableReader(BatchOptions, _batch_request, {"base": _BATCH_BASE})
LIFETIMES = TableReader(
    fitting.FitLifetimeOptions, fitting.lifetime_records, _FIT_FORM, adds_to_json=True
)
SHOCKS = TableReader(fitting.FitShocksOptions, fitting.shock_records, _FIT_FORM, adds_to_json=True)
READINGS = TableReader(
    fitting.FitDegradationOptions,
    fitting.reading_records,
    {"model": fitting.MODEL, "base": fitting.BASE},
    adds_to_json=True,
)
DECIDE = TableReader(asset_options.DecideOptions, assets.decide_records, asset_options.FORM)
FORECAST = TableReader(asset_options.ForecastOptions, assets.forecast_records, asset_options.FORM)
PLAN = TableReader(asset_options.PlanOptions, assets.plan_records, asset_options.FORM)
PREVIEW = TableReader(PreviewOptions, preview, {"register": fitting.REGISTER})
