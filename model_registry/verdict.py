"""Whether a challenger should replace the champion, with the figures behind the decision.

Verdicts are stored, so a new field needs a default.
"""

from pydantic import Field

from model_registry.manifest import Record
from riskdata.schema import StoredMessage


class ScoreComparison(Record):
    """One score of both models on the same claims. Lower is better."""

    name: str
    champion: float
    challenger: float
    difference: float = Field(description="The challenger's score less the champion's.")
    standard_error: float = Field(description="Of the difference, paired claim by claim.")
    margin: float = Field(description="The most by which the challenger may plausibly be worse.")
    passed: bool


class Incompatibility(Record):
    """A request that the champion answers, and the challenger refuses or answers otherwise."""

    code: str
    factor: str | None = None
    message: str


class PriceMove(Record):
    """How one figure changes over the risks of the new data. A change of 0.05 is a rise of 5%."""

    measure: str = Field(description="`mean`, `quantile` or `layer`.")
    level: float | None = None
    attachment: float | None = None
    limit: float | None = None
    champion: float | None = Field(default=None, description="Over all risks; null if infinite.")
    challenger: float | None = None
    change: float | None = Field(default=None, description="Of that average.")
    change_p05: float | None = Field(default=None, description="5% of risks change by less.")
    change_median: float | None = None
    change_p95: float | None = Field(default=None, description="5% of risks change by more.")
    largest_change: float | None = Field(default=None, description="Of any risk, up or down.")


class Verdict(Record):
    """The decision of the promotion gate."""

    is_better: bool
    reason: StoredMessage
    new_rows: int = Field(default=0, description="Rows that the champion was not fitted to.")
    claims_compared: int = Field(
        default=0, description="Those of them held out and scored: policies, for a frequency model."
    )
    scores: tuple[ScoreComparison, ...] = ()
    incompatibilities: tuple[Incompatibility, ...] = ()
    price_moves: tuple[PriceMove, ...] = ()
    notes: tuple[str, ...] = ()
