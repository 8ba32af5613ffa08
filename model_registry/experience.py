"""The training claims in brief, so that a layer's price can be set beside its burning cost."""

from dataclasses import dataclass

from lossdist.arrays import FloatArray
from lossdist.distribution import Distribution
from model_registry.diagnostics import Background
from model_registry.manifest import Record


class Experience(Record):
    """The training claims as a bundle stores them: the largest exact, the rest merged in runs."""

    amounts: tuple[float, ...]
    weights: tuple[float, ...]
    counts: tuple[int, ...]
    censored: tuple[int, ...]
    sample: Background
    thresholds: tuple[float, ...]
    """The truncation point of each risk in the sample."""


@dataclass(frozen=True, eq=False)
class TrainingClaims:
    """An `Experience` as arrays, with the model's distributions for its sample of risks."""

    amounts: FloatArray
    weights: FloatArray
    counts: FloatArray
    censored: FloatArray
    risks: Distribution
    """What the model says of the sample's claims, each above its own threshold."""
    highest_threshold: float
