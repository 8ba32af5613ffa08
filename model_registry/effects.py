"""What a version's prices do with each factor. It is measured on the served graph, and stored."""

from model_registry.manifest import Interaction, Record


class Relativity(Record):
    """A price in one band over that in the factor's base band, with all else as it is."""

    value: float
    low: float | None = None
    """The lower end of a 90% range, which runs to `high`. Null if the version has no ranges."""
    high: float | None = None


class EffectBand(Record):
    label: str
    priced_at: str
    """The one value that stands for the band."""
    rows: int
    exposure: float
    """The band's exposure or, for sizes, its weight of claims."""
    observed: float
    fitted: float
    standard_error: float
    """The standard error of the observed total."""
    mean: Relativity
    layer: Relativity | None = None
    credibility: float | None = None
    """The weight on the level's own claims, if it was shrunk towards others."""


class FactorEffect(Record):
    factor: str
    importance: float
    """The standard deviation, over the book, of the log of its relativity on the mean."""
    base: str
    is_ordered: bool
    bands: tuple[EffectBand, ...]
    """Every band or, of very many levels, those with the lowest and the highest relativities."""
    levels: int | None = None
    """The number of levels, if `bands` has only the extremes."""
    spread: tuple[float, ...] = ()
    """The relativities that 5%, 25%, 50%, 75% and 95% of the exposure are then below."""


class Effects(Record):
    factors: tuple[FactorEffect, ...]
    """The most important first."""
    interactions: tuple[Interaction, ...]
    """The strongest first. A strength is the typical part of the log mean that needs the pair."""
    risks: int
    """How many training risks each price is averaged over."""
    attachment: float | None = None
    limit: float | None = None
    """The width of the layer, whose effects are beside those of the mean."""
    mean_limited_to: float | None = None
    """What claims were limited to, if their mean is infinite."""
