"""A priced treaty, alike over HTTP, on the command line and in a download."""

from pydantic import BaseModel, ConfigDict

from model_registry.manifest import RangeMethod
from tailquote.quoting.uncertainty import CandidateCost, LayerEvidence, Range


class _Result(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


class TreatyModel(_Result):
    name: str
    version: int


class AnnualMeasure(_Result):
    level: float
    value: float | None


class SegmentLoss(_Result):
    """Aggregate terms are shared out in proportion to the loss before them."""

    segment: str
    risks: int
    expected_claims: float
    expected_loss: float | None


class Contributor(_Result):
    row: int
    """In a file, as a spreadsheet numbers it. Inline, the position in `risks`, from 0."""
    id: str | None
    expected_claims: float
    expected_loss: float | None


class Discretisation(_Result):
    """The errors are estimates: how far the figures move when the calculation is made coarser."""

    relative_error: float
    """In the expected loss and the pure premium."""
    risk_measure_error: float
    """Relative, in the standard deviation, VaR and TVaR."""
    probability_error: float
    step: float
    grid_points: int
    model_points: int
    """How many of the distinct risks gave the shape of the layer's claims."""


class TreatyLayerPrice(_Result):
    """Its terms, for the whole layer; then figures for a year and for the `share`.

    A null figure is infinite, or for `rate_on_line` has no limit to be a rate on.
    """

    attachment: float
    limit: float | None
    aggregate_deductible: float
    aggregate_limit: float | None
    reinstatements: list[float] | None
    share: float
    annual_cover: float | None
    """The most that the whole layer pays in a year."""
    expected_claims: float
    """That reach the layer."""
    loss_before_aggregate_terms: float | None
    expected_loss: float | None
    std_dev: float | None
    var: list[AnnualMeasure]
    tvar: list[AnnualMeasure]
    attachment_probability: float
    """That the layer pays something in the year."""
    exhaustion_probability: float
    """That it pays its whole `annual_cover`."""
    pure_premium: float | None
    """Paid at the start. With the reinstatement premium, it adds up to the expected loss."""
    expected_reinstatement_premium: float
    rate_on_line: float | None
    risk_adjustment: float | None
    """The VaR at the confidence level, less the expected loss. It can be negative."""
    expected_loss_range: Range | None
    pure_premium_range: Range | None
    candidates: list[CandidateCost] = []
    """With ranges from an `auto` model: the expected loss under each of its candidates alone."""
    burning_cost: float | None
    """The training claims' cost to the layer, for this many claims and before aggregate terms.

    Null when risks have policy terms, which the training claims can't be put under, or when
    training saw only claims above a higher threshold than those counted.
    """
    evidence: LayerEvidence | None
    segments: list[SegmentLoss]
    contributors: list[Contributor]
    discretisation: Discretisation


class TreatyWarning(_Result):
    code: str
    message: str
    factor: str | None = None
    layer: int | None = None
    """Its position in `layers`, from 0."""
    risks: int | None = None
    """How many risks it is about. The message is that of the first."""


class TreatyPrice(_Result):
    severity_model: TreatyModel
    frequency_model: TreatyModel | None
    risks: int
    expected_claims: float
    """On the whole portfolio, of any size or above `given_above`."""
    given_above: float | None
    inflation: float
    overdispersion: float
    variance_to_mean: float
    confidence_level: float
    range_method: RangeMethod | None = None
    """Null if there are no ranges."""
    refits: int
    """The bootstrap refits of the severity model behind each range."""
    frequency_refits: int
    draws: int = 0
    """The posterior draws of the severity model behind each range."""
    frequency_draws: int = 0
    total_expected_loss: float | None
    total_pure_premium: float | None
    layers: list[TreatyLayerPrice]
    warnings: list[TreatyWarning]
    notes: list[str]
    """How the portfolio's file was read."""
