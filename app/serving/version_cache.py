"""Loaded versions that no alias points to, for callers who pin them."""

import threading
from collections import OrderedDict

from app.serving.snapshot import ServedVersion
from model_registry.catalog import Catalog, VersionRecord


class VersionCache:
    """The most recently used versions. The lock is never held while a version loads."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._lock = threading.Lock()
        self._versions: OrderedDict[VersionRecord, ServedVersion] = OrderedDict()

    def get(self, record: VersionRecord) -> ServedVersion | None:
        with self._lock:
            served = self._versions.get(record)
            if served is not None:
                self._versions.move_to_end(record)
            return served

    def put(self, served: ServedVersion) -> None:
        with self._lock:
            self._versions[served.record] = served
            self._versions.move_to_end(served.record)
            while len(self._versions) > self._capacity:
                self._versions.popitem(last=False)

    def keep_only(self, catalog: Catalog) -> None:
        with self._lock:
            for record in [each for each in self._versions if each not in catalog]:
                del self._versions[record]
