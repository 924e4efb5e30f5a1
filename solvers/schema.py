"""The base class and field types that every law, model, request and answer is made of."""

from typing import TYPE_CHECKING, Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    GetJsonSchemaHandler,
    ValidationInfo,
)
from pydantic_core import CoreSchema

from solvers.attribute_docs import attribute_docs
from solvers.plain_data import without_numpy

AS_REQUEST = "request"
"""The validation context of a caller's data. What the solvers derive may be of any magnitude."""
MOST_ENTRIES = 100_000
"""The length of a table or a list of values."""
MOST_RECORDS = 2**20
"""The length of a list of records: as many as a spreadsheet has rows."""
MOST_NAMES = 100
"""The length of a list of choices."""

# Wide enough for any unit, while a product of six such numbers is still a float.
_SMALLEST, _LARGEST = 1e-50, 1e50


if TYPE_CHECKING:
    _TakingNumpy = BaseModel
else:
    # Not `__init__`, which Pydantic would call for every nested object that it validates.
    class _TakingNumpyType(type(BaseModel)):
        def __call__(cls, /, *arguments, **fields):
            return super().__call__(*arguments, **without_numpy(fields))

    class _TakingNumpy(BaseModel, metaclass=_TakingNumpyType):
        pass


class Frozen(_TakingNumpy):
    """An immutable value whose attribute docstrings are the descriptions in its JSON schema.

    Its constructor also takes numpy's numbers and arrays.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def __get_pydantic_json_schema__(
        cls, core_schema: CoreSchema, handler: GetJsonSchemaHandler, /
    ) -> dict[str, Any]:
        schema = handler(core_schema)
        properties = handler.resolve_ref_schema(schema).get("properties", {})
        docs = attribute_docs(cls)
        for name, field in cls.model_fields.items():
            if name in docs and (key := field.alias or name) in properties:
                properties[key]["description"] = field.description or docs[name]
        return schema


def _check_magnitude(value: float, info: ValidationInfo) -> float:
    if _SMALLEST <= abs(value) <= _LARGEST or value == 0 or info.context != AS_REQUEST:
        return value
    raise ValueError(
        f"{value!r} is out of range: other than 0, a number's magnitude must be from {_SMALLEST:g} "
        f"to {_LARGEST:g}. Round it to 0, or use other units."
    )


_IN_RANGE = AfterValidator(_check_magnitude)

# Strict, so that true or "5" in place of a number is an error rather than a guess.
Real = Annotated[float, Field(strict=True), _IN_RANGE]
Positive = Annotated[float, Field(strict=True, gt=0), _IN_RANGE]
NonNegative = Annotated[float, Field(strict=True, ge=0), _IN_RANGE]
Probability = Annotated[float, Field(strict=True, ge=0, le=1)]
AnyPositive = Annotated[float, Field(strict=True, gt=0)]
"""For a parameter that is the exponential of an ordinary number."""
