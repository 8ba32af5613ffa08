"""How the kinds of model see derived factors: as further numbers in the schema."""

from collections.abc import Collection

from riskdata.schema import Feature, NumericFeature, Schema

SCALE = "scale"
"""The aspect that is the log of a claim's scale, or of the frequency. Any other is some odds."""


class DerivedFeature(NumericFeature):
    """A number that is worked out from a risk's own factors. It is never stored."""

    aspect: str
    """What it was fitted to, in words."""
    spread: float
    """Its standard deviation over the book."""
    is_given: bool
    """Whether it is taken as it is, since each row's own claims are in its value."""


class SpentFeature(NumericFeature):
    """Stands for a factor that acts only through derived ones, or a rule. Its column is zero."""

    minimum: float = 0.0
    maximum: float = 0.0
    median: float = 0.0


def is_offset_of_scale(feature: Feature) -> bool:
    """Whether it is already a part of the log scale, so that its slope is one."""
    return isinstance(feature, DerivedFeature) and feature.aspect == SCALE


def offsets_of_scale(schema: Schema) -> list[int]:
    return [at for at, feature in enumerate(schema.features) if is_offset_of_scale(feature)]


def spending(schema: Schema, factors: Collection[int]) -> Schema:
    """The schema, with these factors as ones that a model is not shown."""
    features = tuple(
        SpentFeature(name=each.name) if at in factors else each
        for at, each in enumerate(schema.features)
    )
    insured = None if schema.sum_insured_position in factors else schema.sum_insured
    return schema.model_copy(update={"features": features, "sum_insured": insured})
