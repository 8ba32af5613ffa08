"""Terms as a caller states them, checked by the same rules for quotes and for treaties."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from lossdist.alae import Alae, Treatment
from tailquote.quoting.requested import MOST_ALAE_SHARE

Limit = Annotated[float, Field(gt=0)]


class StrictInput(BaseModel):
    model_config = ConfigDict(
        strict=True, extra="forbid", allow_inf_nan=False, frozen=True, use_attribute_docstrings=True
    )


class AlaeTerms(StrictInput):
    """Expenses of `fixed + share * indemnity` on each claim that pays something."""

    treatment: Treatment
    """`included`: layers and ILF limits apply to indemnity and ALAE together. `pro_rata`: they
    apply to the indemnity, and pay their part of the ALAE in addition."""
    fixed: float = Field(default=0.0, ge=0, le=10**18)
    """It is not inflated."""
    share: float = Field(default=0.0, ge=0, le=MOST_ALAE_SHARE)
    """Of the indemnity after the deductible and the policy limit: 0.1 is 10%."""

    def alae(self) -> Alae:
        return Alae(self.treatment, self.fixed, self.share)


class LayerTerms(StrictInput):
    """An excess-of-loss layer: `limit` xs `attachment`."""

    attachment: float = Field(ge=0)
    limit: Limit | None = None
    """The layer's width. Null is unlimited."""
