"""Prometheus metrics. Labels come from routes and stored models, never from what a caller sent."""

import os
from collections.abc import Iterable, Iterator
from typing import Protocol

from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector

from app.serving.store import ModelStore

MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_BUCKETS = (0.00025, 0.001, 0.0025, 0.01, 0.025, 0.1, 0.25, 1, 2.5, 10, 60)


class _Warning(Protocol):
    @property
    def code(self) -> str: ...


class ServerMetrics:
    def __init__(self) -> None:
        self._registry = CollectorRegistry()
        self._requests = Counter(
            "tailquote_requests",
            "Requests answered.",
            ["operation", "status", "model"],
            registry=self._registry,
        )
        self._seconds = Histogram(
            "tailquote_request_seconds",
            "From a request's headers to the end of its reply.",
            ["operation"],
            buckets=_BUCKETS,
            registry=self._registry,
        )
        self._warnings = Counter(
            "tailquote_warnings",
            "Warnings given with prices, counted for each quoted risk and for each treaty.",
            ["code", "model"],
            registry=self._registry,
        )
        self.journal_written = Counter(
            "tailquote_journal_written", "Requests written to the journal.", registry=self._registry
        )
        self.journal_lost = Counter(
            "tailquote_journal_lost",
            "Requests that were answered, but are not in the journal.",
            registry=self._registry,
        )
        self._warned: dict[tuple[str, str], Counter] = {}
        self._series: dict[tuple[str, int, str], tuple[Counter, Histogram]] = {}

    def observe(self, operation: str, status: int, model: str, seconds: float) -> None:
        key = (operation, status, model)
        if key not in self._series:
            self._series[key] = self._requests.labels(*key), self._seconds.labels(operation)
        requests, durations = self._series[key]
        requests.inc()
        durations.observe(seconds)

    def count_warnings(self, model: str, of_risks: Iterable[Iterable[_Warning]]) -> None:
        counts: dict[str, int] = {}
        for warnings in of_risks:
            for each in warnings:
                counts[each.code] = counts.get(each.code, 0) + 1
        for code, count in counts.items():
            if (code, model) not in self._warned:
                self._warned[code, model] = self._warnings.labels(code, model)
            self._warned[code, model].inc(count)

    def render(self, store: ModelStore) -> bytes:
        """A scrape, with counts for all the server's processes and gauges for this one."""
        scrape = CollectorRegistry()
        if os.environ.get("PROMETHEUS_MULTIPROC_DIR"):
            MultiProcessCollector(scrape)  # type: ignore[no-untyped-call]
        else:
            scrape.register(self._registry)
        scrape.register(_Serving(store))
        return generate_latest(scrape)


class _Serving:
    def __init__(self, store: ModelStore) -> None:
        self._store = store

    def collect(self) -> Iterator[GaugeMetricFamily]:
        snapshot = self._store.snapshot
        versions = GaugeMetricFamily(
            "tailquote_alias_version",
            "The version that an alias serves.",
            labels=["model", "alias"],
        )
        for name, model in snapshot.catalog.models.items():
            for alias, version in model.aliases.items():
                versions.add_metric([name, alias], version)
        yield versions
        is_up = not self._store.is_behind
        yield GaugeMetricFamily("tailquote_database_up", "Whether its last read worked.", is_up)
        ages = GaugeMetricFamily(
            "tailquote_database_read_age_seconds", "Since its last good read.", labels=["of"]
        )
        ages.add_metric(["keys"], self._store.key_poll.age)
        ages.add_metric(["versions"], self._store.model_poll.age)
        yield ages
        yield GaugeMetricFamily(
            "tailquote_damaged_versions",
            "Versions whose bundle is damaged.",
            len(snapshot.failures),
        )
