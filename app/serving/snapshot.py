"""What a server answers from: an unchanging view of the registry, replaced whole."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from model_registry.catalog import Catalog, VersionRecord
from model_registry.errors import CorruptBundleError, DatabaseUnavailableError
from model_registry.predictor import Predictor
from model_registry.references import CHAMPION


@dataclass(frozen=True, eq=False)
class ServedVersion:
    """A version ready to quote. A request takes one, so its figures and its label agree."""

    record: VersionRecord
    predictor: Predictor


@dataclass(frozen=True)
class Snapshot:
    catalog: Catalog = field(default_factory=lambda: Catalog({}))
    by_reference: Mapping[str, ServedVersion] = field(default_factory=dict)
    """Each alias's target and each name's latest version, under every usual spelling."""
    failures: Mapping[VersionRecord, str] = field(default_factory=dict)
    """The versions that belong in memory but are damaged, and how. `/readyz` shows this to all."""
    outage: DatabaseUnavailableError | None = None
    """Why a version could not be read at all. It names the database, so is only for the log."""

    def advance(
        self, catalog: Catalog, load: Callable[[VersionRecord], ServedVersion]
    ) -> "Snapshot":
        """The view of a newer catalog. An alias whose new target won't load stays where it was.

        It can't stay on a version that has been deleted.
        """
        loaded = {served.record: served for served in self.by_reference.values()}
        failures: dict[VersionRecord, str] = {}
        by_reference: dict[str, ServedVersion] = {}
        outage = None
        for name, model in catalog.models.items():
            for record in {model.latest, *map(model.select, model.aliases)}:
                try:
                    by_reference[str(record)] = loaded.get(record) or load(record)
                except CorruptBundleError as error:
                    failures[record] = str(error)
                except DatabaseUnavailableError as error:
                    outage = error
            for alias, version in model.aliases.items():
                served = by_reference.get(f"{name}@{version}")
                served = served or self.by_reference.get(f"{name}@{alias}")
                if served is None or served.record.version not in model.versions:
                    continue
                by_reference[f"{name}@{alias}"] = served
                if alias == CHAMPION:
                    by_reference[name] = served
                if served.record == model.versions.get(served.record.version):
                    by_reference[str(served.record)] = served
                    if served.record.version != version:
                        catalog = catalog.with_alias(alias, served.record)
        return Snapshot(catalog, by_reference, failures, outage)
