"""Request bodies. Nothing is coerced or ignored: a misread request would give a wrong price.

A list that could hold millions of faults is `fail_fast`, since pydantic keeps every one it finds.
"""

import math
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import Field, GetPydanticSchema, WithJsonSchema
from pydantic_core import core_schema

from app.api.limits import MAX_DRAWS, MAX_POINTS, MAX_RISKS
from lossdist.policy import PolicyTerms
from model_registry.acknowledgements import LONGEST_REASON
from tailquote.curves.options import CurveName, CurveOptions
from tailquote.quoting.requested import LEAST_INFLATION, MOST_INFLATION, Layer, RequestedFigures
from tailquote.quoting.terms import AlaeTerms, LayerTerms, Limit, StrictInput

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
Level = Annotated[float, Field(gt=0, lt=1)]
Exposure = Annotated[float, Field(ge=1e-12, le=1e12)]
Summary = Annotated[
    bool, Field(description="Whether `parameters` have a summary. They are quicker without.")
]


class PricingRequest(StrictInput):
    unknown_levels: Literal["error", "pool"] = "error"
    """Whether a level that training never saw is refused, or priced with a warning."""
    given_above: Annotated[float, Field(ge=0)] | None = None
    """Take only claims above this amount. A model of truncated data has a least value for it."""
    inflation: float = Field(default=1.0, ge=LEAST_INFLATION, le=MOST_INFLATION)
    """A factor on each claim, such as 1.05. It applies first."""
    deductible: float = Field(default=0.0, ge=0, le=10**18)
    """Taken from each inflated claim. Figures are per claim, counting those left with nothing."""
    policy_limit: Limit | None = None
    """The most paid on a claim, after the deductible. Layers apply to what is paid."""
    alae: AlaeTerms | None = None
    """Claim expenses. They are in every figure, and on top of the policy limit."""
    project_trend: bool = False
    """Whether a date past the training data follows the model's trend, or is priced at the edge."""

    def requested(self) -> RequestedFigures:
        asked = self._figures()
        if self.inflation != 1 or self.deductible or self.policy_limit or self.alae:
            alae = self.alae.alae() if self.alae else None
            terms = PolicyTerms(self.deductible, _width(self.policy_limit), self.inflation, alae)
            asked = replace(asked, terms=terms)
        return asked if self.given_above is None else replace(asked, given_above=self.given_above)

    def _figures(self) -> RequestedFigures:
        return RequestedFigures()


class RiskRequest(PricingRequest):
    risk: Risk


class ExtrasRequest(PricingRequest):
    frequency_model: Annotated[str, Field(max_length=200)] | None = None
    """A model of claim counts, for the annual cost. A risk then has its factors too."""
    exposure: Exposure | None = None
    """For the annual cost. If unset, 1, or the risk's own if the model has it as a factor."""
    uncertainty: bool = False
    """Whether to give ranges, and the training claims behind each layer."""
    candidates: bool = False
    """Whether to give `uncertainty`, with each layer's cost under each of `auto`'s candidates."""


class _AnyMeasures(ExtrasRequest):
    quantiles: list[Level] = Field(default_factory=list, max_length=MAX_POINTS)
    """Levels for the quantile, each strictly between 0 and 1."""
    tvar: list[Level] = Field(default_factory=list, max_length=MAX_POINTS)
    """Levels for the tail value at risk, each strictly between 0 and 1."""
    cdf: list[float] = Field(default_factory=list, max_length=MAX_POINTS)
    """Amounts at which to give the probability that a claim is no larger."""
    layers: list[LayerTerms] = Field(default_factory=list, max_length=MAX_POINTS, fail_fast=True)
    parameters: bool = False
    """Whether to give the distribution's parameters."""
    summary: Summary = True

    def _figures(self) -> RequestedFigures:
        points = self.quantiles, self.tvar, self.cdf, _layers(self.layers)
        return RequestedFigures(*points, parameters=self.parameters, summary=self.summary)


class QuoteRequest(_AnyMeasures, RiskRequest):
    """One risk, and what to give besides its mean."""


class BatchQuoteRequest(_AnyMeasures):
    """Many risks, and what to give for each besides its mean."""

    risks: list[Risk] = Field(max_length=MAX_RISKS, fail_fast=True)
    exposures: list[Exposure] = Field(default_factory=list, max_length=MAX_RISKS, fail_fast=True)
    """One for each risk, in place of `exposure`."""


class ParametersRequest(RiskRequest):
    parameters: bool = True
    summary: Summary = True

    def _figures(self) -> RequestedFigures:
        return RequestedFigures(parameters=self.parameters, summary=self.summary)


class QuantilesRequest(ExtrasRequest, RiskRequest):
    quantiles: list[Level] = Field(min_length=1, max_length=MAX_POINTS)

    def _figures(self) -> RequestedFigures:
        return RequestedFigures(quantiles=self.quantiles)


class TvarRequest(ExtrasRequest, RiskRequest):
    tvar: list[Level] = Field(min_length=1, max_length=MAX_POINTS)

    def _figures(self) -> RequestedFigures:
        return RequestedFigures(tvar=self.tvar)


class LayersRequest(ExtrasRequest, RiskRequest):
    layers: list[LayerTerms] = Field(min_length=1, max_length=MAX_POINTS, fail_fast=True)

    def _figures(self) -> RequestedFigures:
        return RequestedFigures(layers=_layers(self.layers))


class IlfRequest(RiskRequest):
    # Factors are divided by its limited expected value, which must be far from underflow.
    basic_limit: float = Field(ge=1e-6)
    """The limit whose factor is 1."""
    limits: list[Limit | None] = Field(min_length=1, max_length=MAX_POINTS)
    """Null is unlimited."""

    def _figures(self) -> RequestedFigures:
        return RequestedFigures(
            limits=[_width(each) for each in self.limits], basic_limit=self.basic_limit
        )


class ExplainRequest(RiskRequest):
    """One risk, and the figure to explain: a quantile, a layer's cost, or else the mean."""

    quantile: Level | None = None
    layer: LayerTerms | None = None

    def _figures(self) -> RequestedFigures:
        levels = [] if self.quantile is None else [self.quantile]
        return RequestedFigures(
            quantiles=levels, layers=_layers([self.layer] if self.layer else [])
        )


class SimulationRequest(RiskRequest):
    count: int = Field(ge=1, le=MAX_DRAWS)
    """How many claims to draw."""
    seed: int = Field(default=0, ge=0, le=2**31 - 1)
    """The same seed gives the same draws. Give each risk its own, or their draws move together."""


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


def _layers(terms: list[LayerTerms]) -> list[Layer]:
    return [Layer(layer.attachment, _width(layer.limit)) for layer in terms]


def _width(limit: float | None) -> float:
    return math.inf if limit is None else limit
