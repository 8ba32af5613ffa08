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
from tailquote.quoting.terms import AlaeTerms, LayerTerms, StrictInput
from tailquote.treaties.portfolio import LARGEST_COUNT, PortfolioColumns
from tailquote.treaties.pricing import MOST_OVERDISPERSION
from tailquote.treaties.profile import MOST_LOSS_RATIO
from tailquote.treaties.tower import Tower

# A multiple above this is far likelier to be a percentage, 10 for 10%.
_MOST_MULTIPLE = 3
MAX_TREATY_ITEMS = 20
"""Layers in a tower, and levels for its VaR."""

Amount = Annotated[float, Field(ge=0, le=10**18)]
Cover = Annotated[float, Field(ge=1e-6, le=10**18)]
AnnualLevel = Annotated[float, Field(ge=0.01, le=HIGHEST_LEVEL)]
Fraction = Annotated[float, Field(ge=0, le=1)]
QuotaShare = Annotated[float, Field(ge=0, le=0.99)]
Count = Annotated[float, Field(ge=0, le=int(LARGEST_COUNT))]
LossRatio = Annotated[float, Field(gt=0, le=MOST_LOSS_RATIO)]
Text = Annotated[str, Field(max_length=200)]
Prices = Annotated[list[Annotated[float, Field(ge=0, le=10)]], Field(max_length=100)]


class Experience(StrictInput):
    """A layer's burning cost, under the same terms and for the same share."""

    expected_loss: Amount | None = None
    """For the year that is priced."""
    rate: Annotated[float, Field(ge=0, le=100)] | None = None
    """In its place, as a fraction of `subject_premium`."""
    years: Annotated[float, Field(gt=0, le=1000)]
    """How much experience there is, in fully developed years of the size of the one priced."""


class Loading(StrictInput):
    """What turns an expected loss into a technical premium. Give one risk load, or none."""

    std_dev_load: Annotated[float, Field(ge=0, le=_MOST_MULTIPLE)] | None = None
    """The risk load is this times the layer's standard deviation."""
    cost_of_capital: Fraction | None = None
    """The risk load is this times the layer's TVaR at `capital_level`, less its expected loss."""
    capital_level: AnnualLevel = 0.995
    expenses: Fraction = 0.0
    """As a fraction of the technical premium."""
    brokerage: Fraction = 0.0
    """Likewise."""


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
    experience: Experience | None = None
    """To set beside this price, and blend with it."""
    exposure_loss: Amount | None = None
    """Likewise: the expected loss from an exposure rating, when this price is not one."""
    model_loss: Amount | None = None
    """Likewise: that from a model with claim counts, when this price is an exposure rating."""
    experience_weight: Fraction | None = None
    """In the blend. If unset, the experience's credibility."""

    def layer(self) -> TreatyLayer:
        return TreatyLayer(
            self.attachment,
            self.limit or math.inf,
            self.aggregate_deductible,
            self.aggregate_limit or math.inf,
            None if self.reinstatements is None else tuple(self.reinstatements),
            self.share,
        )


def checked_layers(stated: list[TreatyLayerTerms]) -> list[TreatyLayer]:
    layers = []
    for position, terms in enumerate(stated):
        try:
            layers.append(terms.layer())
        except DistributionError as error:
            field = f"layers[{position}].reinstatements"
            raise UnanswerableError(field, None, str(error), "null, with no limit") from None
    return layers


class Alternative(StrictInput):
    """Another structure or version to compare. What is unset is as in the main terms."""

    name: Text | None = None
    severity_model: Text | None = None
    frequency_model: Text | None = None
    layers: Annotated[list[TreatyLayerTerms], Field(max_length=MAX_TREATY_ITEMS)] | None = None
    quota_share: QuotaShare | None = None


class TreatyTerms(StrictInput):
    severity_model: Text
    frequency_model: Text | None = None
    """Without one, give `claim_count`, or each risk's `expected_claims` or `premium`."""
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
    claim_count: Count | None = None
    """The year's expected claims, in all. It needs no portfolio, and is spread over any given."""
    loss_ratio: LossRatio | None = None
    """For exposure rating: each risk's expected loss, as a fraction of its premium."""
    quota_share: QuotaShare = 0.0
    """The fraction of every claim that is ceded first. The layers apply to what is left."""
    alae: AlaeTerms | None = None
    """Claim expenses. If pro rata they erode no aggregate term. A loss ratio leaves them out."""
    whole_tower: bool = True
    """Whether to give the year's gross, ceded and net loss."""
    loading: Loading | None = None
    subject_premium: Cover | None = None
    """Net of the quota share. In exposure rating it is, if unset, that of the profile."""
    exposure_weight: Fraction = 0.5
    """Of the weight that experience leaves, the exposure figure's part, against the model's."""
    prior_error: Annotated[float, Field(gt=0, le=_MOST_MULTIPLE)] = 0.3
    """For credibility: the relative standard error of the model's and the exposure figures."""
    alternatives: list[Alternative] = Field(default=[], max_length=3)

    def tower(self) -> Tower:
        self._check_counts()
        levels, loading = list(self.levels), self.loading or Loading()
        if loading.std_dev_load is not None and loading.cost_of_capital is not None:
            message = "Give one risk load: on the standard deviation, or a cost of capital."
            raise UnanswerableError("loading.cost_of_capital", None, message, "null")
        if loading.expenses + loading.brokerage >= 1:
            message = "Expenses and brokerage are parts of the premium, so must total under 100%."
            raise UnanswerableError("loading.expenses", loading.expenses, message, "less")
        if loading.cost_of_capital is not None and loading.capital_level not in levels:
            levels.append(loading.capital_level)
        return Tower(
            tuple(checked_layers(self.layers)),
            tuple(levels),
            self.confidence_level,
            self.overdispersion,
            self.variance_to_mean,
            self.inflation,
            self.given_above,
            self.contributors,
            self.uncertainty,
            self.claim_count,
            self.quota_share,
            self.whole_tower,
            self.alae.alae() if self.alae else None,
        )

    def references(self) -> dict[str, str]:
        """Every model that is named, and the first field that names it."""
        places = [(f"alternatives[{at}].", each) for at, each in enumerate(self.alternatives)]
        fields: dict[str, str] = {}
        for place, terms in [("", self), *places]:
            for field in ("severity_model", "frequency_model"):
                if (reference := getattr(terms, field)) is not None:
                    fields.setdefault(reference, place + field)
        return fields

    def has_premiums(self) -> bool:
        return self.loss_ratio is not None

    def _check_counts(self) -> None:
        sources = {
            "a frequency model": self.frequency_model is not None,
            "a claim count": self.claim_count is not None,
            "premiums with a loss ratio": self.has_premiums(),
        }
        if len(given := [name for name in sources if sources[name]]) > 1:
            message = f"Give {' or '.join(given)}: each sets the number of claims."
            field = "frequency_model" if self.claim_count is None else "claim_count"
            raise UnanswerableError(field, None, message, "null")


class TreatyFileTerms(TreatyTerms):
    """A tower, and how to read the portfolio that is uploaded with it."""

    columns: PortfolioColumns = PortfolioColumns()
    reading: ReadOptions = ReadOptions()
    """Settles a file that is ambiguous."""

    def has_premiums(self) -> bool:
        return self.loss_ratio is not None or self.columns.loss_ratio is not None

    def _check_counts(self) -> None:
        super()._check_counts()
        named, is_rated = self.columns, self.has_premiums()
        has_band = bool(named.band_from or named.band_to)
        faults = {
            "premium": (
                (named.premium or has_band) and not is_rated,
                "Premiums and bands need a loss ratio, such as 60%.",
            ),
            "loss_ratio": (
                named.loss_ratio and self.loss_ratio,
                "Give one loss ratio or a column of them, not both.",
            ),
            "expected_claims": (
                is_rated and (named.expected_claims or named.exposure),
                "Premiums and a loss ratio take the place of expected claims and exposures.",
            ),
            "band_to": (
                has_band and (named.sum_insured or not (named.band_from and named.band_to)),
                "Name both ends of the band, or else its sum insured.",
            ),
        }
        for field, (is_wrong, message) in faults.items():
            if is_wrong:
                raise UnanswerableError(
                    f"columns.{field}", None, message, "one way to count claims"
                )
