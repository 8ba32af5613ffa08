"""The one declaration of a treaty's terms, for HTTP, the command line and Python."""

import re
from typing import Annotated

from pydantic import Field

from lossdist.errors import DistributionError
from lossdist.treaty.layer import HIGHEST_LEVEL, TreatyLayer
from riskdata.read_options import ReadOptions
from tailquote.declaring import StrictInput, Written
from tailquote.quoting.errors import UnanswerableError
from tailquote.quoting.notation import ALAE, AMOUNT, FRACTION
from tailquote.quoting.terms import (
    AlaeTerms,
    Amount,
    Fraction,
    Inflation,
    ProjectTrend,
    Text,
    UnknownLevels,
)
from tailquote.treaties.cover import LayerCover, read_layer

LARGEST_COUNT, MOST_OVERDISPERSION, MOST_LOSS_RATIO = 1e12, 10.0, 5.0
# A multiple above this is far likelier to be a percentage, 10 for 10%.
_MOST_MULTIPLE = 3
MAX_TREATY_ITEMS = 20
"""The most layers in a tower, and levels for its VaR."""

Premium = Annotated[float, Field(ge=1e-6, le=10**18), AMOUNT]
AnnualLevel = Annotated[float, Field(ge=0.01, le=HIGHEST_LEVEL), FRACTION]
QuotaShare = Annotated[float, Field(ge=0, le=0.99), FRACTION]
Count = Annotated[float, Field(ge=0, le=int(LARGEST_COUNT))]
LossRatio = Annotated[float, Field(gt=0, le=MOST_LOSS_RATIO), FRACTION]


class Experience(StrictInput):
    """A layer's burning cost, under the same terms and for the same share."""

    expected_loss: Amount | None = None
    """The loss in the year that is priced."""
    rate: Annotated[float, Field(ge=0, le=100)] | None = None
    """The loss in the year that is priced, as a fraction of `subject_premium`."""
    years: Annotated[float, Field(gt=0, le=1000)]
    """How much experience there is, in fully developed years of the size of the one priced."""


class Loading(StrictInput):
    """What turns an expected loss into a technical premium. Give one risk load, or none."""

    std_dev_load: Annotated[float, Field(ge=0, le=_MOST_MULTIPLE), FRACTION] | None = None
    """A risk load, as a multiple of the layer's standard deviation."""
    cost_of_capital: Fraction | None = None
    """A risk load, as this times the layer's TVaR at the capital level, less its mean."""
    capital_level: AnnualLevel = 0.995
    """The level of the TVaR for the cost of capital."""
    expenses: Fraction = 0.0
    """Expenses, as a fraction of the technical premium."""
    brokerage: Fraction = 0.0
    """Brokerage, as a fraction of the technical premium."""


class TreatyLayerTerms(LayerCover):
    """A layer for the year. Amounts are for the whole layer, before the share."""

    experience: Experience | None = None
    """A burning cost to set beside this price, and blend with it."""
    exposure_loss: Amount | None = None
    """An exposure rating's expected loss to blend in, when this price is not one."""
    model_loss: Amount | None = None
    """A model's expected loss to blend in, when this price is an exposure rating."""
    experience_weight: Fraction | None = None
    """The experience's weight in the blend. If unset, its credibility."""


Layers = Annotated[
    list[Annotated[TreatyLayerTerms, Written(read_layer, "LAYER", is_money=True)]],
    Field(min_length=1, max_length=MAX_TREATY_ITEMS, description="The tower."),
]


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


def _read_alternative(text: str) -> dict[str, object]:
    """The terms in any part of `bi@2 + frequency counts@3 + qs 30% + 1m xs 1m + 3m xs 2m`."""
    terms: dict[str, object] = {}
    layers = []
    for part in map(str.strip, re.split(r"(?<![0-9]e)\+", text)):
        word, _, rest = part.partition(" ")
        if re.search(r"[0-9kmnd\s]xs\s*[0-9.]", part.lower()):
            layers.append(read_layer(part))
            continue
        fields = {"qs": "quota_share", "frequency": "frequency_model"}
        field = fields.get(word.lower()) if rest else "severity_model"
        if not word or field is None or field in terms:
            raise ValueError(
                f"It can't have {part!r}. Join with + any of a severity model, 'frequency REF', "
                "'qs 30%' and layers such as '1m xs 1m'"
            )
        terms[field] = rest.strip() or word
    return terms | {"layers": layers or None}


_ALTERNATIVE = Written(_read_alternative, "TEXT", is_money=True)


class TreatyTerms(StrictInput):
    severity_model: Text
    frequency_model: Text | None = None
    """A model of claim counts. With none, give a count, or each risk's claims or premium."""
    layers: Layers
    overdispersion: Annotated[float, Field(ge=0, le=MOST_OVERDISPERSION)] | None = None
    """The k in a negative binomial count for the year, whose variance is mean + k * mean^2."""
    variance_to_mean: Annotated[float, Field(ge=1)] | None = None
    """Overdispersion as the whole count's variance over its mean. With neither, it is Poisson."""
    # A default that the schema states: without one, a Java client sends an empty list.
    levels: list[AnnualLevel] = Field(default=[0.99, 0.995], max_length=MAX_TREATY_ITEMS)
    """The levels for the annual VaR and TVaR."""
    confidence_level: AnnualLevel = 0.75
    """The level for the risk adjustment."""
    inflation: Inflation = 1.0
    given_above: Amount | None = None
    """The amount that the counted claims exceed, before inflation."""
    unknown_levels: UnknownLevels = "error"
    contributors: int = Field(default=10, ge=0, le=1000)
    """How many of each layer's largest risks to list."""
    uncertainty: bool = True
    """Whether to give ranges, and the expected loss under each of `auto`'s candidates."""
    project_trend: ProjectTrend = False
    claim_count: Count | None = None
    """The year's expected claims, in all. It needs no portfolio, and is spread over any given."""
    loss_ratio: LossRatio | None = None
    """Each risk's expected loss as a fraction of its premium, for exposure rating."""
    quota_share: QuotaShare = 0.0
    """The fraction of every claim that is ceded first. The layers apply to what is left."""
    alae: Annotated[AlaeTerms, ALAE] | None = None
    """Claim expenses. If pro rata they erode no aggregate term. A loss ratio leaves them out."""
    whole_tower: bool = True
    """Whether to give the year's gross, ceded and net loss."""
    loading: Loading | None = None
    subject_premium: Premium | None = None
    """The premium that rates are on, net of the quota share. If unset, a profile's own."""
    exposure_weight: Fraction = 0.5
    """The exposure figure's part, against the model's, of the weight that experience leaves."""
    prior_error: Annotated[float, Field(gt=0, le=_MOST_MULTIPLE), FRACTION] = 0.3
    """The relative standard error of the model's and the exposure figures, for credibility."""
    alternatives: list[Annotated[Alternative, _ALTERNATIVE]] = Field(default=[], max_length=3)
    """Other structures or versions to compare."""

    def check_together(self) -> None:
        """Refuse terms that contradict each other."""
        sources = {
            "a frequency model": self.frequency_model is not None,
            "a claim count": self.claim_count is not None,
            "premiums with a loss ratio": self.has_premiums(),
        }
        if len(given := [name for name in sources if sources[name]]) > 1:
            message = f"Give {' or '.join(given)}: each sets the number of claims."
            field = "frequency_model" if self.claim_count is None else "claim_count"
            raise UnanswerableError(field, None, message, "null")
        loading = self.loading or Loading()
        if loading.std_dev_load is not None and loading.cost_of_capital is not None:
            message = "Give one risk load: on the standard deviation, or a cost of capital."
            raise UnanswerableError("loading.cost_of_capital", None, message, "null")
        if loading.expenses + loading.brokerage >= 1:
            message = "Expenses and brokerage are parts of the premium, so must total under 100%."
            raise UnanswerableError("loading.expenses", loading.expenses, message, "less")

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


class PortfolioColumns(StrictInput):
    """Which columns of the file hold what, besides the rating factors."""

    exposure: str | None = None
    """Each row's exposure. If unset, the frequency model's own column, or `exposure`."""
    expected_claims: str | None = None
    """Each row's claims in the year. If unset, with no frequency model, `expected_claims`."""
    id: str | None = None
    """The names of the largest contributors. If unset, `id`, `risk_id` or `policy_id`."""
    segment: str | None = None
    """The values by which the expected loss is also given. If unset, `segment`."""
    deductible: str | None = None
    """Each policy's deductible. It is never presumed, since claims may be net of it already."""
    policy_limit: str | None = None
    """Each policy's limit. It is never presumed. A blank cell is no limit."""
    sum_insured: str | None = None
    """What a deductible or a limit such as 2% is of. If unset, the severity model's, if any. In
    exposure rating, it is that of one risk in the band, and no claim exceeds it."""
    premium: str | None = None
    """Each band's premium, for exposure rating. If unset, with a loss ratio, `premium`."""
    loss_ratio: str | None = None
    """Each band's loss ratio, in place of one for all."""
    band_from: str | None = None
    """A band's lowest sum insured. The middle of its two ends is taken."""
    band_to: str | None = None
    """A band's highest sum insured."""


class TreatyFileTerms(TreatyTerms):
    """A tower, and how to read the portfolio that is uploaded with it."""

    columns: PortfolioColumns = PortfolioColumns()
    reading: ReadOptions = ReadOptions()
    """How to read a file that is ambiguous."""

    def has_premiums(self) -> bool:
        return self.loss_ratio is not None or self.columns.loss_ratio is not None

    def check_together(self) -> None:
        super().check_together()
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
