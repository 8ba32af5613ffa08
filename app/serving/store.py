"""Serve versions from memory, and follow the registry in the background."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from app.serving.database_threads import DatabaseThreads
from app.serving.poll import Poll
from app.serving.shared_runs import SharedRuns
from app.serving.snapshot import ServedVersion, Snapshot
from app.serving.version_cache import VersionCache
from model_registry.acknowledgements import Acknowledgement
from model_registry.bundle import Bundle
from model_registry.catalog import Catalog, VersionRecord
from model_registry.deletions import Deletion
from model_registry.errors import CorruptBundleError, DeletedVersionError
from model_registry.history import AliasMove
from model_registry.keys import KeyRing, read_keys
from model_registry.references import Reference, check_alias, check_name
from model_registry.registry import PublishedVersion, Registry

POLL_SECONDS = 0.5
_RETRY_CORRUPT_SECONDS = 10
_DATABASE_THREADS = 4

logger = logging.getLogger(__name__)


class ModelStore:
    """The served versions. `find` and the properties suit the event loop; other methods block."""

    def __init__(
        self, registry: Registry, *, cached_versions: int, stale_key_seconds: float | None = None
    ) -> None:
        self.snapshot = Snapshot()
        self._keys: KeyRing | None = None
        self._stale_key_seconds = stale_key_seconds
        self._registry = registry
        self._cache = VersionCache(cached_versions)
        self._corrupt: dict[VersionRecord, tuple[float, str]] = {}
        # Held from reading a catalog until it is served, so an older one never replaces a newer.
        self._advancing = threading.Lock()
        # Many first requests for one pinned version load it once.
        self._loading = threading.Lock()
        deadlines = registry.database.deadlines
        # Apart, so that a revocation never waits for a locked table of models, or a slow load.
        self.key_poll = Poll("keys", self._read_keys, deadlines.read_seconds)
        self.model_poll = Poll("versions", self._read_models, deadlines.read_seconds)
        self.threads = DatabaseThreads(_DATABASE_THREADS, deadlines, lambda: self.is_behind)
        # Its own, so that a quote for a pinned version never queues behind writers.
        self.loading_thread = DatabaseThreads(1, deadlines, lambda: self.is_behind)
        self.shared_runs = SharedRuns()

    @property
    def keys(self) -> KeyRing | None:
        if self._keys is None or not self.key_poll.is_behind:
            return self._keys
        limit = self._stale_key_seconds
        has_expired = limit is not None and self.key_poll.age > limit
        return replace(self._keys, standing="expired" if has_expired else "stale")

    @property
    def is_behind(self) -> bool:
        return self.key_poll.is_behind or self.model_poll.is_behind

    def find(self, reference: str) -> ServedVersion | VersionRecord:
        """The version that a reference names or, if that is not in memory, the one to `load`."""
        snapshot = self.snapshot
        if served := snapshot.by_reference.get(reference):
            return served
        record = snapshot.catalog.resolve(Reference.parse(reference))
        if record in snapshot.failures:
            raise CorruptBundleError(snapshot.failures[record])
        return snapshot.by_reference.get(str(record)) or self._cache.get(record) or record

    def load(self, record: VersionRecord) -> ServedVersion:
        with self._loading:
            served = self._load(record)
            self._cache.put(served)
            return served

    def refresh(self) -> None:
        """Catch up with the registry. If the database fails partway, serve what did load."""
        self.key_poll.run()
        self.model_poll.run()

    def set_alias(self, name: str, alias: str, version: int, by: str | None = None) -> AliasMove:
        """Move an alias in the registry, and here before returning."""
        check_name(name)
        check_alias(alias)
        self.load(self._registry.catalog().resolve(Reference(name, version)))
        move = self._registry.set_alias(name, alias, version, by=by)
        self._catch_up()
        return move

    def rollback(self, name: str, alias: str, by: str) -> AliasMove:
        """Undo an alias's latest promotion in the registry, and here before returning."""
        with self._advancing:
            move = self._registry.rollback(name, alias, by=by)
            self._advance(self._registry.catalog())
            return move

    def remove_alias(self, name: str, alias: str, by: str) -> None:
        """Remove an alias from the registry, and from here before returning."""
        self._registry.remove_alias(name, alias, by=by)
        self._catch_up()

    def publish(self, name: str, bundle: Bundle, *, promote: bool, by: str) -> PublishedVersion:
        """Add a version to the registry, and here before returning."""
        published = self._registry.publish(name, bundle, promote=promote, by=by)
        self._catch_up()
        return published

    def acknowledge(
        self, record: VersionRecord, code: str, reason: str, by: str
    ) -> Acknowledgement:
        """Acknowledge a warning in the registry, and here before returning."""
        made = self._registry.acknowledge(str(record), code, reason, by=by)
        self._catch_up()
        return made

    def delete(self, reference: str, *, all_versions: bool, by: str) -> Deletion:
        """Delete a version or a model from the registry, and from here before returning."""
        deletion = self._registry.delete(reference, all_versions=all_versions, by=by)
        self._catch_up()
        return deletion

    @contextmanager
    def polling(self, interval: float = POLL_SECONDS) -> Iterator[None]:
        with self.key_poll.repeating(interval), self.model_poll.repeating(interval):
            yield

    def _read_keys(self) -> None:
        self._keys = read_keys(self._registry.database)

    def _read_models(self) -> None:
        if outage := self._catch_up().outage:
            raise outage

    def _catch_up(self) -> Snapshot:
        with self._advancing:
            self._advance(self._registry.catalog())
            return self.snapshot

    def _advance(self, catalog: Catalog) -> None:
        before = self.snapshot
        after = before.advance(catalog, self._load)
        self._cache.keep_only(catalog)
        # A caller who pinned the outgoing version should not wait for it to load again.
        for served in {*before.by_reference.values()} - {*after.by_reference.values()}:
            if served.record in catalog:
                self._cache.put(served)
        self.snapshot = after
        _log_changes(before, after)

    def _load(self, record: VersionRecord) -> ServedVersion:
        served = self.snapshot.by_reference.get(str(record)) or self._cache.get(record)
        if served and served.record == record:
            return served
        retry_at, reason = self._corrupt.get(record, (0.0, ""))
        if time.monotonic() < retry_at:
            raise CorruptBundleError(reason)
        try:
            return ServedVersion(record, self._registry.load_version(record).predictor())
        except DeletedVersionError:
            raise
        except CorruptBundleError as error:
            # Reading a damaged bundle again on every poll and request would swamp the database.
            self._corrupt[record] = (time.monotonic() + _RETRY_CORRUPT_SECONDS, str(error))
            raise


def _log_changes(before: Snapshot, after: Snapshot) -> None:
    for record in after.failures.keys() - before.failures.keys():
        logger.error("%s", after.failures[record])
    for reference, served in after.by_reference.items():
        is_alias = "@" in reference and reference != str(served.record)
        if is_alias and before.by_reference.get(reference) is not served:
            logger.info("%s is version %d.", reference, served.record.version)
