"""Serve versions from memory, and follow the registry in the background."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from app.serving.snapshot import ServedVersion, Snapshot
from app.serving.version_cache import VersionCache
from model_registry.acknowledgements import Acknowledgement
from model_registry.bundle import Bundle
from model_registry.catalog import Catalog, VersionRecord
from model_registry.errors import CorruptBundleError, RegistryError
from model_registry.history import AliasMove
from model_registry.keys import KeyRing, read_keys
from model_registry.references import Reference, check_alias, check_name
from model_registry.registry import PublishedVersion, Registry

POLL_SECONDS = 0.5
_RETRY_CORRUPT_SECONDS = 10

logger = logging.getLogger(__name__)


class ModelStore:
    """`find` touches only memory, and suits the event loop. The other methods block."""

    def __init__(self, registry: Registry, *, cached_versions: int) -> None:
        self.snapshot = Snapshot()
        self.keys: KeyRing | None = None
        self.poll_failure: str | None = None
        self._registry = registry
        self._cache = VersionCache(cached_versions)
        self._corrupt: dict[VersionRecord, tuple[float, str]] = {}
        # Held from reading a catalog until it is served, so an older one never replaces a newer.
        self._advancing = threading.Lock()
        # Many first requests for one pinned version load it once.
        self._loading = threading.Lock()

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
        self.keys = read_keys(self._registry.database)
        with self._advancing:
            self._advance(self._registry.catalog())
            if self.snapshot.outage:
                raise self.snapshot.outage

    def set_alias(self, name: str, alias: str, version: int, by: str | None = None) -> AliasMove:
        """Move an alias in the registry, and here before returning."""
        check_name(name)
        check_alias(alias)
        with self._advancing:
            catalog = self._registry.catalog()
            record = catalog.resolve(Reference(name, version))
            self.load(record)
            move = self._registry.set_alias(name, alias, version, by=by)
            self._advance(catalog.with_alias(alias, record))
            return move

    def publish(self, name: str, bundle: Bundle, *, promote: bool, by: str) -> PublishedVersion:
        """Add a version to the registry, and here before returning."""
        with self._advancing:
            published = self._registry.publish(name, bundle, promote=promote, by=by)
            self._advance(self._registry.catalog())
            return published

    def acknowledge(
        self, record: VersionRecord, code: str, reason: str, by: str
    ) -> Acknowledgement:
        """Acknowledge a warning in the registry, and here before returning."""
        with self._advancing:
            made = self._registry.acknowledge(str(record), code, reason, by=by)
            self._advance(self._registry.catalog())
            return made

    @contextmanager
    def polling(self, interval: float = POLL_SECONDS) -> Iterator[None]:
        """Keep refreshing until the block ends."""
        stopped = threading.Event()

        def poll() -> None:
            while not stopped.wait(interval):
                self._refresh_and_log()

        thread = threading.Thread(target=poll, name="registry-poll", daemon=True)
        thread.start()
        try:
            yield
        finally:
            stopped.set()
            thread.join(timeout=5)  # A database that hangs must not hold up a shutdown.

    def _refresh_and_log(self) -> None:
        # Whatever goes wrong, the poll must live on, or this process would go stale for good.
        try:
            self.refresh()
        except Exception as error:
            if self.poll_failure is None:
                unexpected = not isinstance(error, RegistryError)
                logger.error("Serving the versions in memory. %s", error, exc_info=unexpected)
            self.poll_failure = str(error)
        else:
            if self.poll_failure is not None:
                logger.info("Following the registry again.")
            self.poll_failure = None

    def _advance(self, catalog: Catalog) -> None:
        before = self.snapshot
        after = before.advance(catalog, self._load)
        # A caller who pinned the outgoing version should not wait for it to load again.
        for served in {*before.by_reference.values()} - {*after.by_reference.values()}:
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
