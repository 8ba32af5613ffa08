"""Terms as a caller states them, checked by the same rules for quotes and for treaties."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

Limit = Annotated[float, Field(gt=0)]


class StrictInput(BaseModel):
    model_config = ConfigDict(
        strict=True, extra="forbid", allow_inf_nan=False, frozen=True, use_attribute_docstrings=True
    )


class LayerTerms(StrictInput):
    """An excess-of-loss layer: `limit` xs `attachment`."""

    attachment: float = Field(ge=0)
    limit: Limit | None = None
    """The layer's width. Null is unlimited."""
