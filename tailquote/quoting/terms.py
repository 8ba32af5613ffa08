"""The one declaration of a quote's terms, for HTTP, the command line and Python."""

from typing import Annotated, Any, Literal

from pydantic import Field, create_model

from lossdist.alae import Alae, Treatment
from tailquote.declaring import StrictInput
from tailquote.quoting import notation
from tailquote.quoting.measures import LISTED, Limit

Amount = Annotated[float, Field(ge=0, le=10**18), notation.AMOUNT]
Fraction = Annotated[float, Field(ge=0, le=1), notation.FRACTION]
Text = Annotated[str, Field(max_length=200)]
Exposure = Annotated[float, Field(ge=1e-12, le=1e12), notation.NUMBER]
# Factors are divided by its limited expected value, which must be far from underflow.
BasicLimit = Annotated[float, Field(ge=1e-6), notation.AMOUNT]
# A factor below this is far likelier to be a rate, 0.05 for 5%, than to be meant.
Inflation = Annotated[
    float, Field(ge=0.25, le=100, description="A factor on each claim, such as 1.05 for 5%.")
]
UnknownLevels = Annotated[
    Literal["error", "pool"],
    Field(description="Whether to refuse a level that training never saw, or price it and warn."),
]
ProjectTrend = Annotated[
    bool,
    Field(description="Whether a date past the data follows the trend, or is priced at the edge."),
]


class AlaeTerms(StrictInput):
    """Expenses of `fixed + share * indemnity` on each claim that pays something."""

    treatment: Treatment
    """How ALAE meet limits. `included`: layers and ILF limits apply to indemnity and ALAE together.
    `pro_rata`: they apply to the indemnity, and pay their part of the ALAE in addition."""
    fixed: Amount = 0.0
    """An amount for each claim, which is not inflated."""
    # A share above 3 is far likelier to be a percentage, 10 for 10%.
    share: float = Field(default=0.0, ge=0, le=3)
    """A fraction of the indemnity after the deductible and the policy limit: 0.1 is 10%."""

    def alae(self) -> Alae:
        return Alae(self.treatment, self.fixed, self.share)


class Basis(StrictInput):
    """Which claims are priced, and on what terms. Inflation applies first."""

    unknown_levels: UnknownLevels = "error"
    given_above: Annotated[float, Field(ge=0), notation.AMOUNT] | None = None
    """The amount that priced claims exceed. A model of truncated data has a least value for it."""
    inflation: Inflation = 1.0
    deductible: Amount = 0.0
    """An amount taken from each inflated claim. Claims that are left with nothing still count."""
    deductible_share: Fraction = 0.0
    """A deductible that is this fraction of each risk's sum insured: 0.02 is 2%."""
    policy_limit: Limit = None
    """The most paid on a claim, after the deductible. Layers apply to what is paid."""
    alae: Annotated[AlaeTerms, notation.ALAE] | None = None
    """Claim expenses. They are in every figure, and on top of the policy limit."""
    project_trend: ProjectTrend = False


class Extras(Basis):
    """What a quote can add to its figures for one claim."""

    frequency_model: Text | None = None
    """A model of claim counts, for the annual cost. A risk then has its factors too."""
    exposure: Exposure | None = None
    """The exposure for the annual cost. If unset, 1, or the risk's own if that is a factor."""
    uncertainty: bool = False
    """Whether to give 90% ranges."""
    candidates: bool = False
    """Whether to give ranges, and each layer's cost under each of `auto`'s candidates."""


def quote_terms(most_points: int | None = None) -> Any:
    """The declaration of all a quote's terms, with a list of points for each measure."""
    fields: dict[str, Any] = {
        each.name: (
            list[each.point],  # type: ignore[name-defined]
            Field(
                default_factory=list, description=each.about, max_length=most_points, fail_fast=True
            ),
        )
        for each in LISTED
    }
    fields["basic_limit"] = BasicLimit | None, Field(None, description="The limit whose ILF is 1.")
    return create_model("QuoteTerms", __base__=Extras, **fields)


class QuoteColumns(StrictInput):
    exposure: str | None = None
    """The column of each row's exposure."""


class TableTerms(quote_terms(), Extras):  # type: ignore[misc]
    """The terms on which every row of a table is quoted."""

    columns: QuoteColumns = QuoteColumns()
