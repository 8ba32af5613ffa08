"""A user's own development factors, as a setting."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from riskdata.notation import fraction


class StatedDevelopment(BaseModel):
    """Factors from a claim's present amount to its final cost. One number is for every age."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )

    factor: list[Annotated[float, Field(ge=0.01, le=100)]] = Field(min_length=1, max_length=600)
    age: list[Annotated[int, Field(ge=0)]] | None = None
    """Each factor's year of development. The year of loss is 1, or 0 if the ages start there."""
    months: list[Annotated[int, Field(gt=0)]] | None = None
    """In place of ages, the months from the start of the year of loss."""
    spread: list[Annotated[float, Field(ge=0, le=10)]] | None = None
    """For each factor, the standard deviation of one claim's final cost over its mean."""
    claims: Literal["open", "all"] | None = None
    """Whose cost the factors multiply. If unset, the open claims' where those are marked."""

    @model_validator(mode="before")
    @classmethod
    def _accept_numbers(cls, given: object) -> object:
        """Take a number for a list of one. Text is never a path, as for an index."""
        if isinstance(given, str | int | float):
            if (factor := fraction(str(given))) is None:
                raise ValueError("should be a factor such as 1.2, or a table of `age` and `factor`")
            given = {"factor": factor}
        if not isinstance(given, Mapping):
            return given
        count = len(factors) if isinstance(factors := given.get("factor"), list | tuple) else 1
        return {x: [y] * count if isinstance(y, int | float) else y for x, y in given.items()}

    @model_validator(mode="after")
    def _check_ages(self) -> Self:
        ages = self.age or self.months
        if (self.age and self.months) or (not ages and len(self.factor) > 1):
            raise ValueError("should give each factor's `age`, or else its `months`")
        if any(each and len(each) != len(self.factor) for each in (ages, self.spread)):
            raise ValueError("should have as many ages and spreads as factors")
        if any(later <= earlier for earlier, later in pairwise(ages or ())):
            raise ValueError("should have its ages in rising order, each once")
        if self.age and self.age[0] > 1:
            raise ValueError(
                "should start at an age of 0 or 1, for the year of loss. Name the column `months` "
                "if it holds those"
            )
        return self

    @property
    def is_by_age(self) -> bool:
        return len(self.factor) > 1
