"""A burning cost's terms as a caller states them. The route and the command share these checks."""

from typing import Annotated

from pydantic import Field

from lossdist.alae import Treatment
from lossdist.treaty.layer import TreatyLayer
from riskdata.columns.price_index import Day
from tailquote.quoting.errors import UnanswerableError
from tailquote.quoting.terms import StrictInput
from tailquote.treaties.terms import (
    MAX_TREATY_ITEMS,
    Amount,
    Cover,
    Text,
    TreatyLayerTerms,
    checked_layers,
)


class ListingColumns(StrictInput):
    """What a listing's columns hold, and what a row is."""

    amount: Text
    date: Text
    """Of the loss. A year alone is taken as its 1 July."""
    year: Text | None = None
    """The treaty year of each claim. If unset, the calendar year of its date."""
    threshold: Text | None = None
    """Each claim's reporting threshold, where it is not the same for all."""
    alae: Text | None = None
    claim_id: Text | None = None
    valued: Text | None = None
    """Each claim's latest row by this date is taken."""
    transactions: bool = False
    """Each claim's rows are added up."""
    negative_payments: bool = False
    currency: Text | None = None
    rates: dict[str, Annotated[float, Field(gt=0)]] | None = None
    """What one unit of each currency is worth in that of the layers."""
    net_of: Text | None = None
    """The deductible that has been taken from each amount. It is added back."""


class BurnTerms(StrictInput):
    columns: ListingColumns
    layers: list[TreatyLayerTerms] = Field(min_length=1, max_length=MAX_TREATY_ITEMS)
    """As for a treaty. Their fields for a blend have no effect here."""
    as_at: Day | None = None
    """The date that claims are indexed to: usually the middle of the year that is priced."""
    threshold: Amount | None = None
    """What a claim had to exceed, before indexation, to be listed. If unset, it is presumed."""
    alae_treatment: Treatment | None = None
    """Whether the limit includes `columns.alae`, or its part of them is paid in addition."""
    subject_premium: Cover | None = None
    """For the year that is priced. If unset, the latest year's."""
    counts_above: Amount | None = None
    """After indexation, for next year's count. If unset, the highest indexed threshold."""

    def tower(self) -> list[TreatyLayer]:
        if (self.columns.alae is None) != (self.alae_treatment is None):
            message = "Give a column of ALAE together with its treatment: included or pro_rata."
            raise UnanswerableError("alae_treatment", None, message, "both, or neither")
        if self.columns.threshold is not None and self.threshold is not None:
            message = "Give one reporting threshold or a column of them, not both."
            raise UnanswerableError("threshold", self.threshold, message, "null")
        return checked_layers(self.layers)
