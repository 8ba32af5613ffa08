"""What was done about a file's open claims, as a version and a burning cost keep it."""

from datetime import date
from typing import Literal

from pydantic import BaseModel, ConfigDict

Basis = Literal["developed", "reported"]


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


class DevelopedYear(_Record):
    """One year of loss."""

    year: int
    claims: int
    open_claims: int | None
    """Null if the file gives no status."""
    reported: float
    developed: float
    """The expected final cost of the same claims."""
    late_claims: float
    """The claims that are still to be reported, or to pass a listing's threshold."""
    late_cost: float


class DevelopedAge(_Record):
    """The claims that were developed from one age."""

    months: int
    """The most months that have passed since these claims' losses."""
    claims: int
    factor: float | None
    """Their expected final cost over their reported cost. Null if that is nil."""
    spread: float
    """The standard deviation of one claim's final cost over its mean, averaged by cost."""
    reported_share: float
    """The share of all claims that are known at this age."""


class BackTest(_Record):
    """One figure, predicted from earlier valuations alone."""

    figure: str
    before: float
    predicted: float
    standard_error: float
    actual: float
    parts: bool
    """Whether the prediction missed by enough to matter, and by more than chance."""


class Development(_Record):
    basis: Basis
    """Whether amounts are final costs, or open claims were taken as they stand."""
    in_words: str
    open_share: float | None = None
    """The share of the reported cost that is open or, with no status, that still moves."""
    valued: date | None = None
    years: tuple[DevelopedYear, ...] = ()
    ages: tuple[DevelopedAge, ...] = ()
    back_test_from: date | None = None
    """The last valuation that the back-test saw."""
    back_test: tuple[BackTest, ...] = ()
    widening: float = 1.0
    """How much the error in the development widens a standard error."""
