from opentelemetry.instrumentation.fastapi import FastAPIInstrumentor
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import SimpleSpanProcessor
from opentelemetry.sdk.trace.export.in_memory_span_exporter import InMemorySpanExporter

from app.api.application import create_app
from tests.app.local_client import local_client
from tests.model_registry.bundles import RISK


def test_a_single_quote_gives_a_span(registry):
    api, provider, spans = create_app(), TracerProvider(), InMemorySpanExporter()
    provider.add_span_processor(SimpleSpanProcessor(spans))
    FastAPIInstrumentor.instrument_app(api, tracer_provider=provider)
    with local_client(api) as client:
        client.post("/v1/models/bi/quote", json={"risk": RISK}).raise_for_status()
    assert "POST /v1/models/{ref}/quote" in [span.name for span in spans.get_finished_spans()]
