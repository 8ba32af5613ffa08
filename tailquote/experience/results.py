"""A burning cost, alike over HTTP, on the command line and in a download."""

from datetime import date

from tailquote.treaties.cover import PricedCover
from tailquote.treaties.results import Result, TreatyWarning


class BurnYear(Result):
    """One year as if under the layer."""

    year: int
    premium: float
    """On-level."""
    development: float
    claims: int
    """That reach the layer, once indexed."""
    reported_loss: float
    """To the whole layer, before development and aggregate terms."""
    loss: float
    """Developed, then under the aggregate terms, and for the share."""
    rate: float
    reinstatement_premium: float
    """As a fraction of the layer's own premium."""


class BurnLayer(PricedCover):
    """A layer's terms, and then what it would have cost."""

    years: list[BurnYear]
    claims: int
    loss: float
    """Of all the years."""
    rate: float
    """The burning rate: `loss` as a fraction of all the years' premium."""
    rate_error: float | None
    """Its standard error, from how the years differ. Null with one year, or no loss."""
    upfront_rate: float
    """The rate that, with its reinstatement premiums, would have paid for `loss`."""
    expected_loss: float
    """`rate` times the subject premium."""


class YearCount(Result):
    year: int
    claims: int
    as_if: float
    """Developed, and scaled to the subject premium."""


class CountEstimate(Result):
    """Next year's claims, as a treaty's `claim_count`, `given_above` and `overdispersion`."""

    above: float
    expected_claims: float
    standard_error: float | None
    overdispersion: float | None
    """The count's variance is mean + overdispersion * mean^2. Null with one year, or no claim."""
    years: list[YearCount]


class IndexedClaim(Result):
    row: int
    """As a spreadsheet numbers it; for a history, the row that stands for the claim."""
    date: date
    year: int
    amount: float
    factor: float
    indexed: float
    alae: float | None
    """Indexed."""


class BurnInput(Result):
    item: str
    value: str


class BurningCost(Result):
    layers: list[BurnLayer]
    as_at: date | None
    """The date whose prices every amount is in. Null if claims were not indexed."""
    premium: float
    """Of all the years, on-level."""
    subject_premium: float
    complete_above: float
    """The highest indexed reporting threshold. Below it, some years are missing claims."""
    count: CountEstimate
    largest_claims: list[IndexedClaim]
    """Up to 1,000 of those that reach a layer."""
    inputs: list[BurnInput]
    notes: list[str]
    warnings: list[TreatyWarning]
