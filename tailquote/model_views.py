"""How models are described as JSON, alike over HTTP and on the command line."""

from datetime import date, datetime
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field

from model_registry.acknowledgements import Acknowledgement
from model_registry.catalog import Catalog, ModelRecord, VersionRecord
from model_registry.history import AliasMove
from model_registry.manifest import (
    Balance,
    Coefficient,
    Finding,
    Interaction,
    Manifest,
    Metrics,
    RangeMethod,
    Selection,
    StatedCurve,
    TrainingData,
    Trend,
)
from riskdata.development.record import Development
from riskdata.schema import Schema
from tailquote.quoting.quantity import quantity_of


class _View(BaseModel):
    model_config = ConfigDict(frozen=True, from_attributes=True, use_attribute_docstrings=True)


class VersionSummary(_View):
    version: int
    kind: str
    checksum: str
    created_at: datetime


class AliasTarget(_View):
    alias: str
    version: int


class ModelSummary(_View):
    name: str
    versions: list[VersionSummary]
    aliases: list[AliasTarget]

    @classmethod
    def of(cls, model: ModelRecord) -> "ModelSummary":
        return ModelSummary(
            name=model.name,
            versions=[VersionSummary.model_validate(each) for each in model.versions.values()],
            aliases=[AliasTarget(alias=a, version=v) for a, v in sorted(model.aliases.items())],
        )


class ModelList(_View):
    models: list[ModelSummary]

    @classmethod
    def of(cls, catalog: Catalog) -> Self:
        return cls(models=[ModelSummary.of(model) for model in catalog.models.values()])


class ModelDetail(VersionSummary, ModelSummary):
    """One version, with the versions and aliases of its name."""

    quantity: Literal["severity", "frequency"]
    """Whether its figures are of one claim's size, or of claims per unit of exposure."""
    family: str
    given_above: float | None
    """The amount that the claims exceed, for a model of truncated data."""
    counts_above: float | None
    """The amount that a frequency model's counted claims exceed; null for all claims."""
    as_at: date | None = None
    """The date that its claims were indexed to, whose prices all its amounts are in."""
    bootstrap_refits: int
    range_method: RangeMethod | None = None
    """Where its ranges come from. Null if it has none."""
    feature_schema: Schema
    example_risk: dict[str, Any]
    """A typical risk, ready to quote."""
    metrics: Metrics
    balance: Balance | None
    selection: Selection | None
    """What `auto` tried, and why it chose as it did."""
    data: TrainingData
    """The record of the training data. A stated curve has no rows, and the rest means nothing."""
    curve: StatedCurve | None = None
    """The stated curve, if the version was not fitted. `options` has what was stated."""
    config: dict[str, Any]
    options: dict[str, Any]
    seed: int = Field(json_schema_extra={"format": "int64"})
    device: str
    libraries: dict[str, str]
    coefficients: list[Coefficient]
    interactions: list[Interaction]
    trends: list[Trend] = []
    notes: list[Finding]
    warnings: list[Finding]
    acknowledgements: list[Acknowledgement] = []
    """The warnings that an admin has taken out of this version's prices."""
    development: Development | None = None
    """What was done about open claims. Null if the file showed none."""

    @classmethod
    def describing(cls, model: ModelRecord, record: VersionRecord, manifest: Manifest) -> Self:
        return cls.model_validate(
            {
                **dict(manifest),
                **dict(ModelSummary.of(model)),
                **vars(record),
                "quantity": quantity_of(manifest).name,
                "family": manifest.family.kind,
                "given_above": manifest.family.given_above,
                "bootstrap_refits": len(manifest.replicate_families),
                "range_method": manifest.range_method,
                "example_risk": manifest.feature_schema.example_risk(),
            }
        )


class WarningAcknowledged(_View):
    """The record of an acknowledgement. If there was one already, it is that one."""

    name: str
    version: int
    code: str
    reason: str
    acknowledged_at: datetime
    acknowledged_by: str
    """Who acknowledged it: `key:NAME`, `user:NAME` for a command, or `local` with no keys."""

    @classmethod
    def of(cls, record: VersionRecord, made: Acknowledgement) -> Self:
        return cls(name=record.name, version=record.version, **vars(made))


class AliasChange(_View):
    """A move of an alias. When the two versions are the same, nothing changed."""

    name: str
    alias: str
    version: int
    previous_version: int | None
    action: Literal["promote", "rollback"]
    moved_at: datetime
    moved_by: str | None
    """Who moved it: `key:NAME`, `user:NAME` for a command, or `local` on a server with no keys."""

    @classmethod
    def of(cls, move: AliasMove) -> Self:
        return cls.model_validate({**vars(move), "action": move.action.value})
