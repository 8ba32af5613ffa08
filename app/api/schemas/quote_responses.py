"""The shapes of quotes, for OpenAPI. `quote_writing.py` writes replies with no validation."""

from dataclasses import dataclass
from datetime import date
from typing import NotRequired

from typing_extensions import TypedDict  # pydantic needs this one before Python 3.12.

from lossdist.description import Parameters
from model_registry.manifest import RangeMethod
from tailquote.quoting.explain.explanation import Explained
from tailquote.quoting.uncertainty import CandidateCost, LayerEvidence, Range
from tailquote.quoting.warnings import QuoteWarning


class ModelVersion(TypedDict):
    """The one version that every figure in the reply comes from."""

    name: str
    version: int
    as_at: NotRequired[date]
    """The date whose prices every amount is in, if the model's claims were indexed."""
    basis: NotRequired[str]
    """If the model's file had open claims: `developed` to final costs, or as `reported`."""


class Quantile(TypedDict):
    level: float
    value: float


class Tvar(TypedDict):
    """The tail value at risk. It is null, with a warning, when it is infinite."""

    level: float
    value: float | None


class CdfPoint(TypedDict):
    amount: float
    probability: float


class LayerPrice(TypedDict):
    """What a layer pays on one claim. An infinite moment is null, with a warning."""

    attachment: float
    limit: float | None
    expected_loss: float | None
    std_dev: float | None
    attachment_probability: float
    exhaustion_probability: float


class LimitFactor(TypedDict):
    """E[min(claim, limit)], and its ratio to the same at the basic limit."""

    limit: float | None
    limited_expected_value: float | None
    factor: float | None


class AnnualLayer(TypedDict):
    attachment: float
    limit: float | None
    expected_claims: float
    expected_loss: float | None


class AnnualCost(TypedDict):
    """The cost for the exposure given. `expected_claims` counts those with no payment too."""

    exposure: float
    expected_claims: float
    expected_loss: float | None
    layers: list[AnnualLayer]


class LayerUncertainty(TypedDict, total=False):
    expected_loss: Range | None
    evidence: LayerEvidence | None
    annual_expected_loss: Range | None
    candidates: list[CandidateCost] | None


class Uncertainty(TypedDict):
    """A quote's ranges and evidence, listed as its figures are. With no `method`, only evidence."""

    refits: int
    quantiles: list[Range]
    tvar: list[Range]
    layers: list[LayerUncertainty]
    mean: NotRequired[Range | None]
    method: NotRequired[RangeMethod | None]
    draws: NotRequired[int | None]
    annual_expected_loss: NotRequired[Range | None]
    frequency_method: NotRequired[RangeMethod | None]


class RiskQuote(TypedDict):
    """One risk's figures. A list that was not asked for is empty.

    When `given_above` is not null, every figure is for the claims that exceed it.
    """

    mean: float | None
    given_above: float | None
    quantiles: list[Quantile]
    tvar: list[Tvar]
    cdf: list[CdfPoint]
    layers: list[LayerPrice]
    parameters: NotRequired[Parameters]
    annual: NotRequired[AnnualCost]
    uncertainty: NotRequired[Uncertainty]
    warnings: list[QuoteWarning]
    limits: NotRequired[list[LimitFactor]]


class Quote(RiskQuote):
    """One risk's figures, and the version that gave them."""

    model: ModelVersion
    frequency_model: NotRequired[ModelVersion]


class BatchQuote(TypedDict):
    """A result for each risk, in the order of the request."""

    model: ModelVersion
    frequency_model: NotRequired[ModelVersion]
    results: list[RiskQuote]


class IlfTable(TypedDict):
    """Increased limit factors for one risk."""

    model: ModelVersion
    mean: float | None
    given_above: float | None
    basic_limit: float | None
    limits: list[LimitFactor]
    warnings: list[QuoteWarning]


class Simulation(TypedDict):
    """Independent draws from one risk's distribution."""

    model: ModelVersion
    seed: int
    given_above: float | None
    samples: list[float]
    warnings: list[QuoteWarning]


@dataclass(frozen=True, kw_only=True)
class Explanation(Explained):
    """A figure by factor. Contributions, largest first, sum to `value` less `background_value`."""

    model: ModelVersion
