"""Which versions and aliases exist at one moment, and what a reference means among them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from difflib import get_close_matches
from typing import Self

from model_registry.acknowledgements import Acknowledgement
from model_registry.errors import UnknownReferenceError
from model_registry.references import Reference

_MOST_LISTED = 20


@dataclass(frozen=True)
class VersionRecord:
    """One published version, without its bundle."""

    name: str
    version: int
    kind: str
    checksum: str
    created_at: datetime
    acknowledgements: tuple[Acknowledgement, ...] = ()
    """The accepted warnings. A new one makes the record unequal, so servers reload the version."""

    def __str__(self) -> str:
        return f"{self.name}@{self.version}"


@dataclass(frozen=True)
class ModelRecord:
    """One name's versions, oldest first, and the version that each alias points to."""

    name: str
    versions: Mapping[int, VersionRecord]
    aliases: Mapping[str, int]

    @property
    def latest(self) -> VersionRecord:
        return self.versions[max(self.versions)]

    def aliases_of(self, version: int) -> tuple[str, ...]:
        return tuple(sorted(alias for alias, target in self.aliases.items() if target == version))

    def select(self, selector: int | str) -> VersionRecord:
        version = self.aliases.get(selector) if isinstance(selector, str) else selector
        if version is not None and version in self.versions:
            return self.versions[version]
        if isinstance(selector, str):
            missing, kinds, known = f"alias '{selector}'", "aliases", sorted(self.aliases)
        else:
            missing, kinds = f"version {selector}", "versions"
            known = [str(number) for number in reversed(list(self.versions))]
        raise UnknownReferenceError(
            f"Model '{self.name}' has no {missing}. Its {kinds} are: {_listed(known)}.",
            value=f"{self.name}@{selector}",
            allowed=_listed(f"{self.name}@{choice}" for choice in known),
        )


@dataclass(frozen=True)
class Catalog:
    """Every model, by name. It is a plain value, so a server can answer from it in memory."""

    models: Mapping[str, ModelRecord]

    def model(self, name: str) -> ModelRecord:
        if name in self.models:
            return self.models[name]
        if not self.models:
            advice = "The registry is empty: add one with 'tailquote train'."
        else:
            advice = f"The models are: {_listed(self.models)}."
        for close in get_close_matches(name, self.models, n=1):
            advice = f"Did you mean '{close}'? {advice}"
        raise UnknownReferenceError(
            f"There is no model named '{name}'. {advice}",
            value=name,
            allowed=_listed(self.models) or "no model yet",
        )

    def resolve(self, reference: Reference) -> VersionRecord:
        return self.model(reference.name).select(reference.selector)

    def __contains__(self, record: VersionRecord) -> bool:
        model = self.models.get(record.name)
        return model is not None and model.versions.get(record.version) == record

    def with_alias(self, alias: str, target: VersionRecord) -> Self:
        model = self.models[target.name]
        moved = replace(model, aliases={**model.aliases, alias: target.version})
        return replace(self, models={**self.models, target.name: moved})


def _listed(choices: Iterable[str]) -> str:
    names = list(choices)
    rest = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + rest
