"""Schedule a request for figures: on the event loop, on a thread, or in the heavy queue."""

import asyncio
from collections.abc import Callable

from fastapi import Request, Response
from starlette.concurrency import run_in_threadpool

from app.api.dependencies import run_heavy, served_version, store_of
from app.api.errors.field_errors import invalid_risks
from app.api.errors.problem import Fault, ProblemError
from app.api.limits import LONG_FIGURES, MAX_FIGURES, MAX_SUMMARIES
from app.api.parsing.json_body import read_body
from app.api.schemas.quote_requests import BatchQuoteRequest, Risk, RiskRequest
from app.api.schemas.quote_writing import Answer
from app.serving.snapshot import ServedVersion
from model_registry.manifest import Manifest
from riskdata.encoding.encoder import Encoded
from riskdata.errors import RiskError
from tailquote.quoting.annual_cost import Counted
from tailquote.quoting.errors import UnanswerableError
from tailquote.quoting.frequency_severity import check_pairing, encode_pair, own_exposures
from tailquote.quoting.prediction import predict
from tailquote.quoting.pricing import price
from tailquote.quoting.quote_uncertainty import is_quick
from tailquote.quoting.requested import RequestedFigures
from tailquote.quoting.terms import Extras

# Up to here, handing a quote to a thread takes about as long as pricing it.
_MOST_FIGURES_ON_THE_LOOP = 200
# Up to here the work is over in milliseconds, and should not wait behind a treaty.
_MOST_FIGURES_UNQUEUED = 10_000
# Other work, by the time that it takes. A posterior draw is a simpler shape than is served.
_DRAWS_PER_FIGURE, _FIGURES_PER_SUMMARY = 4, 500

ReplyWriter = Callable[[Answer], bytes]


async def answer(
    request: Request,
    reference: str,
    shape: type[RiskRequest | BatchQuoteRequest],
    write_reply: ReplyWriter,
) -> Response:
    body: RiskRequest | BatchQuoteRequest = await read_body(request, shape)
    served = await served_version(request, reference)
    asked, frequency = RequestedFigures.of(body), None
    if isinstance(body, Extras) and body.frequency_model is not None:
        frequency = await served_version(request, body.frequency_model, "frequency_model")
        check_pairing(served.predictor.manifest, frequency.predictor.manifest, body.given_above)

    def whole_reply() -> bytes:
        risks, counted = encode(served, body, frequency)
        quotes = price(served.predictor, risks, asked, counted)
        return write_reply(Answer(served, asked, quotes, frequency))

    figures, effort = _size(len(_risks(body)), asked, served.predictor.manifest)
    if effort > _MOST_FIGURES_UNQUEUED:
        reply = await run_heavy(request, whole_reply, is_long=figures > LONG_FIGURES)
    elif effort > _MOST_FIGURES_ON_THE_LOOP or (
        asked.ranges and (frequency or not is_quick(served.predictor, asked))
    ):
        reply = await run_in_threadpool(whole_reply)
    else:
        (risks, counted), runs = encode(served, body, frequency), store_of(request).shared_runs
        parameters = await runs.parameters(served.predictor, risks.matrix)
        predicted, gives_way = predict(served.predictor, risks, asked, parameters), runs.is_busy
        if gives_way:
            await asyncio.sleep(0)
        quotes = price(served.predictor, risks, asked, counted, predicted)
        if gives_way:
            await asyncio.sleep(0)
        reply = write_reply(Answer(served, asked, quotes, frequency))
    return Response(reply, media_type="application/json")


def encode(
    served: ServedVersion,
    body: RiskRequest | BatchQuoteRequest,
    frequency: ServedVersion | None = None,
) -> tuple[Encoded, Counted | None]:
    counter = frequency.predictor if frequency else None
    try:
        risks, counted = encode_pair(
            served.predictor, counter, _risks(body), body.unknown_levels, body.project_trend
        )
    except RiskError as error:
        raise invalid_risks(error, batch=isinstance(body, BatchQuoteRequest)) from None
    if not (counter and counted):
        return risks, None
    return risks, Counted(counter, counted, own_exposures(counter, counted, _exposures(body)))


def _exposures(body: RiskRequest | BatchQuoteRequest) -> list[float] | float | None:
    if not (isinstance(body, BatchQuoteRequest) and body.exposures):
        return body.exposure if isinstance(body, Extras) else None
    if body.exposure or len(body.exposures) != len(body.risks):
        message = (
            f"Give one for each of the {len(body.risks):,} risks, or else one exposure for all."
        )
        raise UnanswerableError("exposures", len(body.exposures), message, "one for each risk")
    return body.exposures


def _risks(body: RiskRequest | BatchQuoteRequest) -> list[Risk]:
    return body.risks if isinstance(body, BatchQuoteRequest) else [body.risk]


def _size(risks: int, asked: RequestedFigures, manifest: Manifest) -> tuple[int, int]:
    """How many figures a request is for, and how many plain ones would take as long."""
    each = 1 + asked.count + (manifest.family.width if asked.parameters else 0)
    if asked.ranges:
        each *= 1 + len(manifest.replicate_families)
    if asked.candidates:
        each += len(asked.layers) * len(manifest.alternatives)
    if risks * each > MAX_FIGURES:
        allowed = f"at most {MAX_FIGURES // each:,} risks"
        message = (
            f"{risks:,} risks with {each:,} figures each pass the limit of {MAX_FIGURES:,}. "
            f"Send {allowed} at a time, or ask less of each."
        )
        fault = Fault(field="risks", value=risks, message=message, allowed=allowed)
        raise ProblemError.invalid("too_many_figures", [fault])
    effort = risks * each * (1 + asked.ranges * manifest.posterior_draws // _DRAWS_PER_FIGURE)
    if asked.parameters and asked.summary and risks <= MAX_SUMMARIES:
        effort += risks * _FIGURES_PER_SUMMARY
    return risks * each, effort
