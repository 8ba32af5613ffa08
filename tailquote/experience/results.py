"""A burning cost, alike over HTTP, on the command line and in a download."""

from datetime import date

from pydantic import Field

from riskdata.development.record import Development
from riskdata.reconciliation import Step
from tailquote.treaties.cover import PricedCover
from tailquote.treaties.results import Result, TreatyWarning


class BurnYear(Result):
    """One year as if under the layer."""

    year: int
    premium: float
    """The year's premium, on-level."""
    development: float
    """The year's factor or, for claims developed one by one, what that did to the layer's loss."""
    claims: int
    """The claims that reach the layer, once indexed."""
    reported_loss: float
    """The loss to the whole layer, before development and aggregate terms."""
    loss: float
    """The loss once developed, then under aggregate terms of the year's size, for the share."""
    rate: float
    reinstatement_premium: float
    """The reinstatement premium, as a fraction of the layer's own premium."""


class BurnLayer(PricedCover):
    """A layer's terms, and then what it would have cost."""

    years: list[BurnYear]
    claims: int
    loss: float
    """The total loss of all the years."""
    rate: float
    """The burning rate: `loss` as a fraction of all the years' premium."""
    rate_error: float | None
    """The rate's standard error, from how the years differ. Null with one year, or no loss."""
    upfront_rate: float
    """The rate that, with its reinstatement premiums, would have paid for `loss`."""
    expected_loss: float
    """`rate` times the subject premium."""


class YearCount(Result):
    year: int
    claims: int
    as_if: float
    """The year's claims, developed and scaled to the subject premium."""


class CountEstimate(Result):
    """Next year's claims, as a treaty's `claim_count`, `given_above` and `overdispersion`."""

    above: float
    expected_claims: float
    standard_error: float | None
    overdispersion: float | None
    """The k in the count's variance, mean + k * mean^2. Null with one year, or no claim."""
    years: list[YearCount]


class IndexedClaim(Result):
    row: int
    """The claim's row as a spreadsheet numbers it; for a history, the row that stands for it."""
    date: date
    year: int
    amount: float
    factor: float
    indexed: float
    alae: float | None
    """The claim's ALAE, indexed."""


class BurnInput(Result):
    item: str
    value: str


class BurningCost(Result):
    layers: list[BurnLayer]
    as_at: date | None
    """The date whose prices every amount is in. Null if claims were not indexed."""
    premium: float
    """The total premium of all the years, on-level."""
    subject_premium: float
    complete_above: float
    """The highest indexed reporting threshold. Below it, some years are missing claims."""
    count: CountEstimate
    largest_claims: list[IndexedClaim]
    """The largest claims that reach a layer, up to 1,000."""
    inputs: list[BurnInput]
    notes: list[str]
    warnings: list[TreatyWarning]
    development: Development | None = None
    """How the claims were developed one by one, if they were."""
    quota_share: float = 0.0
    """What the premiums and the layers' losses are net of. Claims and thresholds are gross."""
    reconciliation: list[Step] = Field(default_factory=list)
    """The rows and the money in the listing, and what was left after each step."""
