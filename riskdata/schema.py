"""The rating factors of a model. Bundles store these for ever: new fields need a default."""

import math
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from riskdata.cells.decimal_years import to_iso
from riskdata.text import show
from tailquote.messages import from_stored

StoredMessage = Annotated[str, AfterValidator(from_stored)]

MISSING_LABEL = "(missing)"
POOL_LABEL = "(rare levels)"
FEW_LEVELS = 50
"""A factor with more is priced by credibility, in the kinds of model that have it."""


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class NumericFeature(_Stored):
    """A number, with the range that training saw."""

    kind: Literal["numeric"] = "numeric"
    name: str
    minimum: float
    maximum: float
    median: float
    nullable: bool = Field(default=False, description="Whether training saw missing values.")
    role: Literal["factor", "offset"] = Field(
        default="factor",
        description="An offset must be positive and is never moved to the training range.",
    )
    unit: Literal["number", "date"] = Field(
        default="number",
        description="A risk gives a date as YYYY-MM-DD. Its range here is in years: 2024.5 is "
        "the middle of 2024.",
    )

    def as_given(self, value: float) -> float | str:
        """An encoded value as a risk would give it."""
        return to_iso(value) if self.unit == "date" else value

    def label(self, value: float) -> str:
        if math.isnan(value):
            return MISSING_LABEL
        return to_iso(value) if self.unit == "date" else f"{value:.8g}"

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if not self.minimum <= self.median <= self.maximum:
            raise ValueError(f"the median of {self.name!r} is outside its range")
        if self.role == "offset" and (self.nullable or self.minimum <= 0):
            raise ValueError(f"the offset {self.name!r} must be positive and not nullable")
        if self.unit == "date" and not 1 <= self.minimum <= self.maximum < 9999:
            raise ValueError(f"the range of {self.name!r} is not one of years")
        return self


class CategoricalFeature(_Stored):
    """A factor that takes one of a list of levels."""

    kind: Literal["categorical"] = "categorical"
    name: str
    levels: tuple[str, ...] = Field(
        min_length=1, description="Levels with a code of their own, most frequent first."
    )
    pooled: tuple[str, ...] = Field(default=(), description="Rare levels, priced as one.")
    nullable: bool = Field(default=False, description="Whether training saw missing values.")
    missing_spellings: tuple[str, ...] = Field(
        default=(), description="Words that stood for a missing value in training, such as NA."
    )
    missing_shares_code: bool = Field(
        default=False, description="Missing values were too few, and are priced as the first level."
    )
    pool_shares_code: bool = Field(
        default=False, description="Rare levels were too few, and are priced as the first level."
    )
    has_spare_code: bool = Field(
        default=False,
        description="The pool has a code even with no rows, so that a level with none is priced "
        "as its parent.",
    )
    case_sensitive: bool = Field(
        default=False, description="Whether letter case tells levels apart in a file."
    )

    @model_validator(mode="after")
    def _check_levels(self) -> Self:
        if len({*self.levels, *self.pooled}) != len(self.levels) + len(self.pooled):
            raise ValueError(f"a level of {self.name!r} is listed twice")
        return self

    @property
    def labels(self) -> tuple[str, ...]:
        """A readable label for each code."""
        missing = (MISSING_LABEL,) if self.missing_code else ()
        pool = (POOL_LABEL,) if self.pool_code else ()
        return self.levels + missing + pool

    def label(self, number: float) -> str:
        return self.labels[int(number)]

    @property
    def missing_code(self) -> int:
        return len(self.levels) if self.nullable and not self.missing_shares_code else 0

    @property
    def pool_code(self) -> int:
        if not self.has_spare_code and (not self.pooled or self.pool_shares_code):
            return 0
        return len(self.levels) + bool(self.missing_code)


Feature = Annotated[NumericFeature | CategoricalFeature, Field(discriminator="kind")]


class LeftOut(_Stored):
    """A column of the training file that is not a rating factor, and why."""

    name: str
    reason: StoredMessage
    is_identifier: bool = Field(
        default=False, description="Whether training took it for a claim or policy number."
    )


class Rule(_Stored):
    """What a model was held to in one factor."""

    factor: str
    kind: Literal["increasing", "decreasing", "offset", "relativities"]
    levels: tuple[str, ...] = Field(default=(), description="The levels, from first to last.")
    relativities: tuple[float, ...] = Field(default=(), description="Each level's, if fixed.")

    @property
    def sign(self) -> int:
        """1 if no price falls as the factor rises, -1 if none rises, and otherwise 0."""
        return {"increasing": 1, "decreasing": -1}.get(self.kind, 0)

    @property
    def in_words(self) -> str:
        name = show(self.factor)
        if self.kind == "offset":
            return f"{name} is a known relativity, which every quote must give."
        if self.kind == "relativities":
            return f"The relativities of {name} were fixed."
        move = (
            f"goes from {show(self.levels[0])} to {show(self.levels[-1])}"
            if self.levels
            else "rises"
        )
        return f"No price {'falls' if self.sign > 0 else 'rises'} as {name} {move}."


class Schema(_Stored):
    """The factors that describe a risk, in the order of the model's input columns."""

    features: tuple[Feature, ...]
    left_out: tuple[LeftOut, ...] = ()
    notes: tuple[StoredMessage, ...] = Field(
        default=(), description="Choices made about the columns that a user should check."
    )
    sum_insured: str | None = Field(
        default=None, description="The factor that no claim exceeds, if there is one."
    )
    rules: tuple[Rule, ...] = ()

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        if len({feature.name for feature in self.features}) != len(self.features):
            raise ValueError("two features have the same name")
        offsets = [f.name for f in self.features if f.kind == "numeric" and f.role == "offset"]
        if self.sum_insured not in (None, *offsets):
            raise ValueError(f"the sum insured {self.sum_insured!r} is not among the offsets")
        return self

    def position(self, name: str) -> int:
        return [feature.name for feature in self.features].index(name)

    @property
    def sum_insured_position(self) -> int | None:
        return None if self.sum_insured is None else self.position(self.sum_insured)

    def is_rated(self, feature: Feature) -> bool:
        """Whether a model fits the feature's effect. Of the offsets, only a sum insured has one."""
        is_offset = feature.kind == "numeric" and feature.role == "offset"
        return not is_offset or feature.name == self.sum_insured

    def example_risk(self) -> dict[str, float | str]:
        """A valid, typical risk: each number's median and each factor's most frequent level."""
        return {
            each.name: each.as_given(each.median) if each.kind == "numeric" else each.levels[0]
            for each in self.features
        }
