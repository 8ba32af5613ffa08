"""A priced treaty, alike over HTTP, on the command line and in a download."""

from datetime import date
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from lossdist.alae import Alae
from model_registry.manifest import RangeMethod
from tailquote.quoting.uncertainty import CandidateCost, LayerEvidence, Range
from tailquote.treaties.cover import PricedCover


class Result(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


class TreatyModel(Result):
    name: str
    version: int
    as_at: date | None = Field(default=None, exclude_if=lambda day: day is None)
    """The date whose prices every amount is in, if the model's claims were indexed."""
    basis: str | None = Field(default=None, exclude_if=lambda basis: basis is None)
    """If the model's file had open claims: `developed` to final costs, or as `reported`."""


class AnnualMeasure(Result):
    level: float
    value: float | None


class SegmentLoss(Result):
    """A segment's loss. Aggregate terms are shared out in proportion to the loss before them."""

    segment: str
    risks: int
    expected_claims: float
    expected_loss: float | None


class Contributor(Result):
    row: int
    """The risk's row as a spreadsheet numbers it or, inline, its position in `risks` from 0."""
    id: str | None
    expected_claims: float
    expected_loss: float | None


class Discretisation(Result):
    """The grid, and its estimated errors: how far figures move when the calculation is coarser."""

    relative_error: float
    """The relative error in the expected loss and the pure premium."""
    risk_measure_error: float
    """The relative error in the standard deviation, VaR and TVaR."""
    probability_error: float
    step: float
    grid_points: int
    model_points: int
    """How many of the distinct risks gave the shape of the layer's claims."""


class Blend(Result):
    """A year's expected loss by each method, for the share. The weights add up to 1."""

    model_loss: float | None
    experience_loss: float | None
    exposure_loss: float | None
    model_weight: float
    experience_weight: float
    exposure_weight: float
    credibility: float | None
    """The weight that experience gets unless one is stated."""
    expected_loss: float


class TechnicalPremium(Result):
    """The share's premium, which with the reinstatement premium pays for the other four amounts."""

    expected_loss: float
    """The expected loss, which is the blend's if there is one."""
    risk_load: float
    expenses: float
    brokerage: float
    premium: float
    """The premium that is paid at the start."""
    expected_reinstatement_premium: float
    premium_range: Range | None
    """The range due to this model's expected loss, with the risk load and other methods fixed."""
    rate_on_line: float | None
    rate_on_subject_premium: float | None
    """The whole layer's premium over the subject premium, as a slip states it."""


class TreatyLayerPrice(PricedCover):
    """A layer's terms, for the whole layer; then its figures for a year and for the `share`.

    A null figure is infinite, or for `rate_on_line` has no limit to be a rate on.
    """

    annual_cover: float | None
    """The most that the whole layer pays in a year."""
    expected_claims: float
    """The expected claims that reach the layer."""
    loss_before_aggregate_terms: float | None
    expected_loss: float | None
    std_dev: float | None
    var: list[AnnualMeasure]
    tvar: list[AnnualMeasure]
    attachment_probability: float
    """The probability that the layer pays something in the year."""
    exhaustion_probability: float
    """The probability that the layer pays its whole `annual_cover`."""
    pure_premium: float | None
    """The premium at the start. With the reinstatement premium, it adds up to the expected loss."""
    expected_reinstatement_premium: float
    rate_on_line: float | None
    risk_adjustment: float | None
    """The VaR at the confidence level, less the expected loss. It can be negative."""
    expected_loss_range: Range | None
    pure_premium_range: Range | None
    candidates: list[CandidateCost] = Field(default=[])
    """The expected loss under each candidate alone, given ranges from an `auto` model."""
    burning_cost: float | None
    """The training claims' cost to the layer, for this many claims and before aggregate terms.

    Null when risks have policy terms, which the training claims can't be put under, or when
    training saw only claims above a higher threshold than those counted.
    """
    evidence: LayerEvidence | None
    segments: list[SegmentLoss]
    contributors: list[Contributor]
    discretisation: Discretisation
    blend: Blend | None = None
    """The blend of methods. Null unless the layer was given another method's figure."""
    technical: TechnicalPremium | None = None
    """The technical premium. Null with no loading, subject premium or blend, or if infinite."""


class AnnualTotal(Result):
    """A year's losses, with no premiums set against them. A null figure is infinite."""

    mean: float | None
    var: list[AnnualMeasure]
    tvar: list[AnnualMeasure]
    method: Literal["lattice", "sampled"]
    """The method for VaR and TVaR. Under aggregate terms they are sampled from fixed years."""
    relative_error: float
    """The estimated error of VaR and TVaR. The mean is as accurate as layers' expected losses."""


class WholeTower(Result):
    """The year's loss from the counted claims. The means of the last three add up to the gross."""

    gross: AnnualTotal
    quota_share: AnnualTotal | None
    ceded: AnnualTotal
    """The loss ceded to the layers, for their shares."""
    net: AnnualTotal


class Band(Result):
    """A row of a profile, as it was rated."""

    row: int
    sum_insured: float | None
    deductible: float
    policy_limit: float | None
    premium: float
    loss_ratio: float
    expected_claims: float
    """The expected claims from the ground up, so with those that the deductible leaves unpaid."""


class Structure(Result):
    """One column of a comparison. No figure in it is blended."""

    name: str
    severity_model: TreatyModel
    frequency_model: TreatyModel | None
    layers: list[str]
    quota_share: float
    expected_loss: float | None
    pure_premium: float | None
    technical_premium: float | None
    whole_tower: WholeTower | None


class TreatyInput(Result):
    item: str
    value: str


class TreatyWarning(Result):
    code: str
    message: str
    factor: str | None = None
    layer: int | None = None
    """The position in `layers`, from 0, of the layer that the warning is about."""
    risks: int | None = None
    """How many risks it is about. The message is that of the first."""


class TreatyPrice(Result):
    severity_model: TreatyModel
    frequency_model: TreatyModel | None
    risks: int
    expected_claims: float
    """The whole portfolio's expected claims, of any size or above `given_above`."""
    given_above: float | None
    inflation: float
    overdispersion: float
    variance_to_mean: float
    confidence_level: float
    range_method: RangeMethod | None = None
    """Where the ranges come from. Null if there are none."""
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
    basis: Literal["model", "exposure"] = "model"
    """The way claims were counted: `exposure` if from premiums and loss ratios."""
    quota_share: float = 0.0
    alae: Alae | None = None
    subject_premium: float | None = None
    total_technical_premium: float | None = None
    whole_tower: WholeTower | None = None
    bands: list[Band] = []
    """The first 1,000 rows, in exposure rating."""
    comparison: list[Structure] = []
    """This structure and then each of the `alternatives`, if there are any."""
    inputs: list[TreatyInput] = []
    """The portfolio's fingerprint and each term that is not at its default, for the record."""
