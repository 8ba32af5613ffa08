"""The figures behind a version's report, and the risks that explanations are measured against.

Both are worked out in training, when the claims are at hand, and stored in the bundle as JSON.
"""

from model_registry.manifest import Record


class Curve(Record):
    """Observed and fitted values at the same points."""

    points: tuple[float, ...]
    observed: tuple[float, ...]
    fitted: tuple[float, ...]


class LayerCheck(Record):
    """A layer's observed and fitted cost per claim."""

    attachment: float
    limit: float
    claims: int
    """How many reached the layer."""
    observed: float
    standard_error: float
    fitted: float
    expected_claims: float | None = None
    """How many the model expects to reach it."""
    chance: float | None = None
    """The model's chance of a cost as high as that observed, or as low. Null for a limited mean."""
    parts: bool = False
    """Whether the two costs differ by enough to matter, and by more than chance."""


class TailEstimate(Record):
    observed: float
    fitted: float | None
    low: float | None = None
    """The lower end of the observed figure's 90% range, which runs to `high`."""
    high: float | None = None


class TailPoint(Record):
    """Estimates from the claims above a threshold, and from the model up to the largest claim."""

    threshold: float
    claims: int
    alpha: TailEstimate | None
    mean_excess: TailEstimate | None
    shape: TailEstimate | None
    """The shape of a generalised Pareto."""


class TailFigures(Record):
    plotted: tuple[TailPoint, ...]
    listed: tuple[TailPoint, ...]
    """The estimates at a few round thresholds."""
    largest: float
    alpha_beyond: float | None
    """The model's alpha from the largest claim to ten times it. Null if it allows none so large."""
    ultimate_alpha: float | None
    """What the model's alpha tends to, if it has a power tail."""


class BandCorrection(Record):
    """A CANN's mean over its GLM's."""

    level: str
    rows: int
    mean: float
    low: float
    """The lower end of the range, up to `high`, that holds 90% of the band's rows."""
    high: float


class FactorCorrections(Record):
    factor: str
    bands: tuple[BandCorrection, ...]


class ComponentWeights(Record):
    factor: str
    levels: tuple[str, ...]
    weights: tuple[tuple[float, ...], ...]
    """The mean weight of each component, for each level."""


class Calibration(Record):
    rows: int
    held_out: bool
    pit: tuple[float, ...]
    """The share of claims in each of equal bins of F(claim)."""
    qq: Curve
    """Normal scores of F(claim), against those of a perfect model."""
    lift: Curve | None
    """Mean per claim, or per unit of exposure, in tenths of the book ordered by prediction."""
    lorenz: Curve | None


class Diagnostics(Record):
    rows: int
    survival: Curve | None = None
    """P(Y > amount), averaged over the book."""
    layers: tuple[LayerCheck, ...] = ()
    limited_means: tuple[LayerCheck, ...] = ()
    tail: TailFigures | None = None
    corrections: tuple[FactorCorrections, ...] = ()
    calibration: Calibration
    component_sizes: tuple[float, ...] = ()
    component_weights: tuple[ComponentWeights, ...] = ()
    parameter_count: int
    aic: float | None


class Background(Record):
    """Encoded training risks, spread evenly over the book from its cheapest to its dearest."""

    risks: tuple[tuple[float | None, ...], ...]
