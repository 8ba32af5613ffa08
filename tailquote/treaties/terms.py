"""A treaty's terms as a caller states them. The route and the command share these checks."""

import math
from typing import Annotated, Literal

from pydantic import Field

from lossdist.errors import DistributionError
from lossdist.treaty.layer import TreatyLayer
from lossdist.treaty.pricing import HIGHEST_LEVEL
from riskdata.read_options import ReadOptions
from tailquote.quoting.errors import UnanswerableError
from tailquote.quoting.requested import LEAST_INFLATION, MOST_INFLATION
from tailquote.quoting.terms import LayerTerms, StrictInput
from tailquote.treaties.portfolio import PortfolioColumns
from tailquote.treaties.pricing import MOST_OVERDISPERSION
from tailquote.treaties.tower import Tower

MAX_TREATY_ITEMS = 20
"""Layers in a tower, and levels for its VaR."""

Amount = Annotated[float, Field(ge=0, le=10**18)]
Cover = Annotated[float, Field(ge=1e-6, le=10**18)]
AnnualLevel = Annotated[float, Field(ge=0.01, le=HIGHEST_LEVEL)]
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


class TreatyTerms(StrictInput):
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
    """Whether to give ranges, and the expected loss under each of `auto`'s candidates."""
    project_trend: bool = False
    """Whether a date past the training data follows the model's trend, or is priced at the edge."""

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


class TreatyFileTerms(TreatyTerms):
    """A tower, and how to read the portfolio that is uploaded with it."""

    columns: PortfolioColumns = PortfolioColumns()
    reading: ReadOptions = ReadOptions()
    """Settles a file that is ambiguous."""
