"""Options that several kinds share. Each kind's own are in its file."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

Positive = Annotated[float, Field(gt=0, strict=True)]
NonNegative = Annotated[float, Field(ge=0, strict=True)]
Share = Annotated[float, Field(ge=0, le=1)]
Width = Annotated[int, Field(ge=1, le=1024)]
Hidden = Annotated[tuple[Width, ...], Field(min_length=1, max_length=8)]
Epochs = Annotated[int, Field(ge=0, le=10_000)]
TailLevel = Annotated[float, Field(ge=0.5, lt=1)]
Formula = Annotated[str, Field(max_length=5000)]
Ridge = NonNegative | Literal["auto"]
PointMasses = bool | Annotated[tuple[Positive, ...], Field(max_length=100)]


class Options(BaseModel):
    """The `[options]` section of a config."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    credibility: bool = False
    """Whether a factor with many levels keeps them all, each shrunk by its credibility."""
    trees: bool | None = None
    """Whether boosted trees look for interactions. By default they do if `credibility` is on."""

    @property
    def has_trees(self) -> bool:
        return self.credibility if self.trees is None else self.trees

    @classmethod
    def own_names(cls) -> set[str]:
        """The options of this class that not every kind has."""
        return set(cls.model_fields) - set(Options.model_fields)

    def factors(self, columns: Sequence[str]) -> Sequence[str] | None:
        """The only ones of `columns` that the model could use, or None for any."""
        return None

    def offsets(self, exposure: str | None) -> Sequence[str]:
        """Columns that are not rating factors, but that each quote must give."""
        return ()

    def refuse(self, names: set[str], reason: str) -> None:
        """Refuse any of `names` that the user set."""
        if given := sorted(names & self.model_fields_set):
            raise ValueError(f"{', '.join(given)} can't be set {reason}")


class SeverityOptions(Options):
    point_masses: PointMasses = False
    """Whether to look for fixed amounts, or a list of them. Zeros get a point mass regardless."""
    tail: bool = False
    tail_threshold: Positive | Literal["per_risk"] | None = None
    """The tail's start: a fixed amount, each risk's own quantile or, by default, the book's."""
    tail_level: TailLevel | None = None
    """The threshold's level: by default, what leaves 2 sqrt(n) claims above, or 0.9 if higher."""

    @model_validator(mode="after")
    def _check_tail(self) -> Self:
        if not self.tail:
            self.refuse({"tail_threshold", "tail_level"}, "without tail = true")
        if isinstance(self.tail_threshold, float):
            self.refuse({"tail_level"}, "beside a fixed tail_threshold")
        return self


class ScaledOptions(SeverityOptions):
    """Options on the scale model. It must be a kind's first base, which gives shared defaults."""

    credibility: bool = True
    scale: bool = True
    """Whether the networks start from the scale model, and learn only what it misses."""
    point_masses: PointMasses = True


class LinearOptions(Options):
    """The options of a GLM, on its own or as an anchor or baseline."""

    formula: Formula | None = None
    splines: Annotated[int, Field(ge=3, le=30)] | None = None
    """Shorthand for a formula that gives each number a spline of this many columns."""
    ridge: Ridge = 0.0

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        if self.formula is not None:
            self.refuse({"splines"}, "beside a formula, which has bs() for that")
        return self


class NetworkOptions(Options):
    hidden: Hidden = (48, 48)
    members: Annotated[int, Field(ge=1, le=20)] = 5
    learning_rate: Annotated[float, Field(gt=0, le=0.1)] = 0.01
    weight_decay: Annotated[float, Field(ge=0, le=10)] = 0.1
    batch_size: Annotated[int, Field(ge=16)] | None = None
    max_epochs: Epochs = 300
    patience: Annotated[int, Field(ge=1)] | None = None
