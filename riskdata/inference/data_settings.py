"""The part of a training config that is about the data, which `inspect` reads without PyTorch."""

from pydantic import Field

from riskdata.columns.settings import ColumnSettings
from riskdata.inference.infer import SchemaConfig
from riskdata.read_options import ReadOptions


class DataSettings(ColumnSettings):
    family: str | None = None
    features: tuple[str, ...] | None = None
    strict: bool = False
    """Refuse rows that would otherwise be left out."""
    file: ReadOptions = ReadOptions()
    factors: SchemaConfig = Field(default=SchemaConfig(), alias="schema")

    @property
    def counts_claims(self) -> bool:
        """Whether the target is a number of claims, and not the size of one."""
        return self.family == "poisson"
