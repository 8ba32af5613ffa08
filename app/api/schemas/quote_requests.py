"""Request bodies. Nothing is coerced or ignored: a misread request would give a wrong price.

A list that could hold millions of faults is `fail_fast`, since pydantic keeps every one it finds.
"""

from typing import Annotated, Any

from pydantic import Field, GetPydanticSchema, WithJsonSchema
from pydantic_core import core_schema

from app.api.limits import MAX_DRAWS, MAX_POINTS, MAX_RISKS
from model_registry.acknowledgements import LONGEST_REASON
from tailquote.curves.options import CurveName, CurveOptions
from tailquote.declaring import StrictInput
from tailquote.quoting.measures import LayerTerms, Level, Limit
from tailquote.quoting.requested import RequestedFigures
from tailquote.quoting.terms import BasicLimit, Basis, Exposure, Extras, quote_terms

# One message for a bad value, where a plain union would give one for each of its types.
_FACTOR_VALUE = core_schema.union_schema(
    [
        core_schema.str_schema(strict=True),
        core_schema.bool_schema(strict=True),
        core_schema.int_schema(strict=True),
        core_schema.float_schema(strict=True, allow_inf_nan=False),
        core_schema.none_schema(),
    ],
    mode="left_to_right",
    custom_error_type="factor_value",
    custom_error_message="Input should be text, a finite number, true, false or null",
)
FactorValue = Annotated[Any, GetPydanticSchema(lambda _type, _handler: _FACTOR_VALUE)]
Risk = Annotated[
    dict[str, FactorValue],
    WithJsonSchema(
        {
            "title": "Risk",
            "type": "object",
            "additionalProperties": True,
            "description": "A value for each of the model's rating factors, by name.",
        }
    ),
]
Summary = Annotated[
    bool, Field(description="Whether `parameters` have a summary. They are quicker without.")
]


class RiskRequest(Basis):
    risk: Risk


class _AnyMeasures(quote_terms(MAX_POINTS), Extras):  # type: ignore[misc]
    parameters: bool = False
    """Whether to give the distribution's parameters."""
    summary: Summary = True


class QuoteRequest(_AnyMeasures, RiskRequest):
    """One risk, and what to give besides its mean."""


class BatchQuoteRequest(_AnyMeasures):
    """Many risks, and what to give for each besides its mean."""

    risks: list[Risk] = Field(max_length=MAX_RISKS, fail_fast=True)
    exposures: list[Exposure] = Field(default_factory=list, max_length=MAX_RISKS, fail_fast=True)
    """An exposure for each risk, in place of `exposure`."""


class ParametersRequest(RiskRequest):
    parameters: bool = True
    summary: Summary = True


class QuantilesRequest(Extras, RiskRequest):
    quantiles: list[Level] = Field(min_length=1, max_length=MAX_POINTS)


class TvarRequest(Extras, RiskRequest):
    tvar: list[Level] = Field(min_length=1, max_length=MAX_POINTS)


class LayersRequest(Extras, RiskRequest):
    layers: list[LayerTerms] = Field(min_length=1, max_length=MAX_POINTS, fail_fast=True)


class IlfRequest(RiskRequest):
    basic_limit: BasicLimit
    """The limit whose factor is 1."""
    limits: list[Limit] = Field(min_length=1, max_length=MAX_POINTS)
    """The limits at which to give factors. Null is unlimited."""


class ExplainRequest(RiskRequest):
    """One risk, and the figure to explain: a quantile, a layer's cost, or else the mean."""

    quantile: Level | None = None
    layer: LayerTerms | None = None

    def requested(self) -> RequestedFigures:
        points = {"quantiles": self.quantile, "layers": self.layer}
        return RequestedFigures.of(
            self.model_copy(update={x: y and [y] for x, y in points.items()})
        )


class SimulationRequest(RiskRequest):
    count: int = Field(ge=1, le=MAX_DRAWS)
    """How many claims to draw."""
    seed: int = Field(default=0, ge=0, le=2**31 - 1)
    """The draws' seed. The same seed repeats them, so risks that share one move together."""


class CurveRequest(StrictInput):
    """A stated curve, to publish as the next version of `name`."""

    name: str = Field(max_length=200)
    curve: CurveName
    options: CurveOptions
    promote: bool = False
    """Whether to make it the champion. A name's first version always is."""


class AliasRequest(StrictInput):
    version: int = Field(ge=1, le=2**31 - 1)


class AcknowledgementRequest(StrictInput):
    reason: str = Field(min_length=1, max_length=LONGEST_REASON)
    """Why the version may be priced from despite the warning."""
