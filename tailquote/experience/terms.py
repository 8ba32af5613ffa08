"""The one declaration of a burning cost's terms, for HTTP, the command line and Python."""

from typing import Annotated

from pydantic import Field

from lossdist.alae import Treatment
from lossdist.treaty.layer import TreatyLayer
from riskdata.columns.price_index import Day
from riskdata.columns.settings import read_rates
from riskdata.columns.stated_development import StatedDevelopment
from tailquote.declaring import StrictInput, Written
from tailquote.quoting.errors import UnanswerableError
from tailquote.quoting.terms import Amount, Text
from tailquote.treaties.terms import Layers, Premium, QuotaShare, checked_layers

Rates = Annotated[dict[str, Annotated[float, Field(gt=0)]], Written(read_rates, "GBP=1,JPY=0.0052")]


class ListingColumns(StrictInput):
    """What a listing's columns hold, and what a row is."""

    amount: Text
    """Each claim's amount."""
    date: Text
    """Each claim's date of loss. A year alone is taken as its 1 July."""
    year: Text | None = None
    """Each claim's treaty year. If unset, the calendar year of its date."""
    threshold: Text | None = None
    """Each claim's reporting threshold, where it is not the same for all."""
    alae: Text | None = None
    """Each claim's expenses."""
    claim_id: Text | None = None
    """Each claim's id, or several columns with commas between. Rows that share it are one claim."""
    valued: Text | None = None
    """The date of each valuation. A claim's latest row is taken."""
    transactions: bool = False
    """Whether each claim's rows are added up."""
    negative_payments: bool = False
    """Whether payments are written as negatives."""
    currency: Text | None = None
    """Each row's currency."""
    rates: Rates | None = None
    """What one unit of each currency is worth in that of the layers."""
    net_of: Text | None = None
    """The deductible that has been taken from each amount. It is added back."""
    open: Text | None = None
    """Each claim's status: a flag, or words such as Open, Closed and Reopened."""
    policy_limit: Text | None = None
    """Each claim's policy limit, which caps it once it is indexed. Empty for none."""


class BurnTerms(StrictInput):
    columns: ListingColumns
    layers: Layers
    """The tower, as for a treaty. A layer's fields for a blend have no effect here."""
    as_at: Day | None = None
    """The date that claims are indexed to: usually the middle of the year that is priced."""
    threshold: Amount | None = None
    """What a claim had to exceed, before indexation, to be listed. If unset, it is presumed."""
    alae_treatment: Treatment | None = None
    """Whether the limit includes the column of ALAE, or its part of them is paid in addition."""
    subject_premium: Premium | None = None
    """The premium of the year that is priced. If unset, the latest year's."""
    counts_above: Amount | None = None
    """What next year's counted claims exceed. If unset, the highest indexed threshold."""
    develop: bool = False
    """Whether to learn from the claims' valuations how they move, and how many are to come."""
    development: StatedDevelopment | None = None
    """Your own factors from each claim's amount to its final cost, by age. Beside a history, they
    are for what comes after its oldest age."""
    quota_share: QuotaShare = 0.0
    """The fraction of every claim that is ceded first. The subject premium is net of it."""

    def tower(self) -> list[TreatyLayer]:
        if (self.columns.alae is None) != (self.alae_treatment is None):
            message = "Give a column of ALAE together with its treatment: included or pro_rata."
            raise UnanswerableError("alae_treatment", None, message, "both, or neither")
        if self.columns.threshold is not None and self.threshold is not None:
            message = "Give one reporting threshold or a column of them, not both."
            raise UnanswerableError("threshold", self.threshold, message, "null")
        return checked_layers(self.layers)
