"""The bodies of treaty requests."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from app.api.limits import MAX_INLINE_TREATY_RISKS, MAX_TREATY_ITEMS
from app.api.schemas.quote_requests import Body, LayerTerms, Limit, Risk
from lossdist.errors import DistributionError
from lossdist.treaty.layer import TreatyLayer
from lossdist.treaty.pricing import HIGHEST_LEVEL
from model_registry.predictor import Predictor
from riskdata.read_options import ReadOptions
from tailquote.quoting.errors import UnanswerableError
from tailquote.quoting.frequency_severity import encode_pair, own_exposures
from tailquote.quoting.requested import LEAST_INFLATION, MOST_INFLATION
from tailquote.treaties.portfolio import LARGEST_COUNT, Labels, PortfolioColumns, PortfolioRows
from tailquote.treaties.pricing import MOST_OVERDISPERSION
from tailquote.treaties.tower import Tower

Amount = Annotated[float, Field(ge=0, le=10**18)]
Cover = Annotated[float, Field(ge=1e-6, le=10**18)]
AnnualLevel = Annotated[float, Field(ge=0.01, le=HIGHEST_LEVEL)]
Count = Annotated[float, Field(ge=0, le=int(LARGEST_COUNT))]
Text = Annotated[str, Field(max_length=200)]
Prices = Annotated[list[Annotated[float, Field(ge=0, le=10)]], Field(max_length=100)]


class TreatyLayerTerms(LayerTerms):
    """A layer for the year. Amounts are for the whole layer, before the share."""

    attachment: Amount
    limit: Cover | None = None
    """The layer's width. Null is unlimited."""
    aggregate_deductible: Amount = 0.0
    aggregate_limit: Cover | None = None
    reinstatements: Prices | None = None
    """The price of each, with 1 for 100% of the premium. `[]` is none; null, unlimited and free."""
    share: float = Field(default=1.0, gt=0, le=1)

    def layer(self) -> TreatyLayer:
        return TreatyLayer(
            self.attachment,
            self.limit or math.inf,
            self.aggregate_deductible,
            self.aggregate_limit or math.inf,
            None if self.reinstatements is None else tuple(self.reinstatements),
            self.share,
        )


class TreatyTerms(Body):
    severity_model: Text
    frequency_model: Text | None = None
    """Without one, every risk needs its `expected_claims`."""
    layers: list[TreatyLayerTerms] = Field(min_length=1, max_length=MAX_TREATY_ITEMS)
    overdispersion: Annotated[float, Field(ge=0, le=MOST_OVERDISPERSION)] | None = None
    """Makes the year's count negative binomial, with variance mean + overdispersion * mean^2."""
    variance_to_mean: Annotated[float, Field(ge=1)] | None = None
    """The same, as the ratio for the whole portfolio's count. With neither, it is Poisson."""
    # A default that the schema states: without one, a Java client sends an empty list.
    levels: list[AnnualLevel] = Field(default=[0.99, 0.995], max_length=MAX_TREATY_ITEMS)
    """For the annual VaR and TVaR."""
    confidence_level: AnnualLevel = 0.75
    """For the risk adjustment."""
    inflation: float = Field(default=1.0, ge=LEAST_INFLATION, le=MOST_INFLATION)
    given_above: Amount | None = None
    """The counts are of claims above this amount, before inflation."""
    unknown_levels: Literal["error", "pool"] = "error"
    contributors: int = Field(default=10, ge=0, le=1000)
    """How many of each layer's largest to list."""
    uncertainty: bool = True
    """Whether to price each bootstrap refit too, for the ranges."""

    def tower(self) -> Tower:
        layers = []
        for position, terms in enumerate(self.layers):
            try:
                layers.append(terms.layer())
            except DistributionError as error:
                field = f"layers[{position}].reinstatements"
                raise UnanswerableError(field, None, str(error), "null, with no limit") from None
        return Tower(
            tuple(layers),
            tuple(self.levels),
            self.confidence_level,
            self.overdispersion,
            self.variance_to_mean,
            self.inflation,
            self.given_above,
            self.contributors,
            self.uncertainty,
        )


class TreatyRisk(Body):
    risk: Risk
    exposure: Count | None = None
    """If unset, 1, or the risk's own if the frequency model has it as a factor."""
    expected_claims: Count | None = None
    """In the year. It takes the place of the frequency model and the exposure."""
    deductible: Amount = 0.0
    policy_limit: Limit | None = None
    id: Text | None = None
    segment: Text | None = None


class TreatyRequest(TreatyTerms):
    """A tower, and the portfolio under it."""

    risks: list[TreatyRisk] = Field(
        min_length=1, max_length=MAX_INLINE_TREATY_RISKS, fail_fast=True
    )

    def book(self, severity: Predictor, frequency: Predictor | None) -> PortfolioRows:
        factors = [each.risk for each in self.risks]
        given = np.array([each.expected_claims for each in self.risks], dtype=np.float64)
        if frequency is None and np.isnan(given).any():
            field = f"risks[{np.isnan(given).argmax()}].expected_claims"
            message = "With no frequency_model, every risk needs its expected_claims."
            raise UnanswerableError(field, None, message, "a number of 0 or more")
        sized, counted = encode_pair(severity, frequency, factors, self.unknown_levels)
        stated = np.array([each.exposure for each in self.risks], dtype=np.float64)
        return PortfolioRows(
            sized,
            counted,
            np.where(np.isnan(stated), own_exposures(frequency, counted or sized), stated),
            given,
            np.array([each.deductible for each in self.risks]),
            np.array([each.policy_limit or math.inf for each in self.risks]),
            np.arange(len(self.risks)),
            Labels.of([each.id for each in self.risks]),
            Labels.of([each.segment for each in self.risks]),
        )


class TreatyFileTerms(TreatyTerms):
    """A tower, and how to read the portfolio that is uploaded with it."""

    columns: PortfolioColumns = PortfolioColumns()
    reading: ReadOptions = ReadOptions()
    """Settles a file that is ambiguous."""
