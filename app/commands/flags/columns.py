"""The part of a training config that is about columns, which needs no training package to read."""

from collections.abc import Collection

from pydantic import BaseModel, Field

from riskdata.inference.infer import SchemaConfig
from riskdata.read_options import ReadOptions


class ColumnSettings(BaseModel):
    target: str | None = None
    family: str | None = None
    features: tuple[str, ...] | None = None
    weight: str | None = None
    exposure: str | None = None
    censored: str | None = None
    truncation: float | str | None = None
    counts_above: float | None = None
    file: ReadOptions = ReadOptions()
    factors: SchemaConfig = Field(default=SchemaConfig(), alias="schema")

    def roles(self, columns: Collection[str]) -> dict[str, str]:
        """The column that each of the flags names."""
        roles = {role: getattr(self, role) for role in ("target", "weight", "exposure", "censored")}
        point = self.truncation
        if isinstance(point, str) and (point in columns or not point[:1].isdigit()):
            roles["truncation"] = point
        return {role: column for role, column in roles.items() if column is not None}
