"""The figures behind a version's report, and the risks that explanations are measured against.

Both are worked out in training, when the claims are at hand, and stored in the bundle as JSON.
"""

from model_registry.manifest import Coefficient, Record


class Curve(Record):
    """Observed and fitted values at the same points."""

    points: tuple[float, ...]
    observed: tuple[float, ...]
    fitted: tuple[float, ...]


class LayerCheck(Record):
    """Cost per claim."""

    attachment: float
    limit: float
    claims: int
    """How many reached the layer."""
    observed: float
    standard_error: float
    fitted: float


class ComponentWeights(Record):
    factor: str
    levels: tuple[str, ...]
    weights: tuple[tuple[float, ...], ...]
    """For each level, the mean weight of each component."""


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
    calibration: Calibration
    component_sizes: tuple[float, ...] = ()
    component_weights: tuple[ComponentWeights, ...] = ()
    glm_coefficients: tuple[Coefficient, ...] = ()
    """Of a plain GLM, for a model that has no coefficients of its own."""
    parameter_count: int
    aic: float | None


class Background(Record):
    """Encoded training risks, spread evenly over the book from its cheapest to its dearest."""

    risks: tuple[tuple[float | None, ...], ...]
