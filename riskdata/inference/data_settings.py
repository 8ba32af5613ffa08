"""The part of a training config that is about the data, which `inspect` reads without PyTorch."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from riskdata.columns.settings import ColumnSettings
from riskdata.inference.infer import SchemaConfig
from riskdata.read_options import ReadOptions

Names = Annotated[tuple[str, ...], BeforeValidator(lambda x: [x] if isinstance(x, str) else x)]
Level = Annotated[str, BeforeValidator(lambda x: str(x) if type(x) is int else x)]
Relativity = Annotated[float, Field(gt=0)]


class DataSettings(ColumnSettings):
    family: str | None = None
    features: tuple[str, ...] | None = None
    strict: bool = False
    """Refuse rows that would otherwise be left out."""
    increasing: Names = ()
    """Factors as which no price may fall. Levels may follow in order: "band=low < high"."""
    decreasing: Names = ()
    order: dict[str, tuple[Level, ...]] = Field(default_factory=dict)
    """The levels of some of those factors, from first to last."""
    offset: str | None = None
    """A column of known relativities, which multiply the scale or the frequency."""
    relativities: dict[str, Annotated[dict[Level, Relativity], Field(min_length=1)]] = Field(
        default_factory=dict
    )
    """For some factors, each level's fixed relativity."""
    file: ReadOptions = ReadOptions()
    factors: SchemaConfig = Field(default=SchemaConfig(), alias="schema")

    @property
    def counts_claims(self) -> bool:
        """Whether the target is a number of claims, and not the size of one."""
        return self.family == "poisson"
