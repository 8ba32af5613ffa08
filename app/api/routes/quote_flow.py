"""Answer a request for figures: the steps that all the quote routes share."""

import asyncio
from collections.abc import Callable, Iterator
from dataclasses import replace

from fastapi import Request, Response
from starlette.concurrency import run_in_threadpool

from app.api.dependencies import served_version, store_of
from app.api.errors.field_errors import invalid_risks
from app.api.errors.problem import Fault, ProblemError
from app.api.limits import LONG_FIGURES, MAX_FIGURES, MAX_SUMMARIES
from app.api.parsing.json_body import read_body
from app.api.routes.thread_pools import run_heavy
from app.api.schemas.quote_requests import BatchQuoteRequest, ExtrasRequest, Risk, RiskRequest
from app.api.schemas.quote_responses import Answer
from app.serving.snapshot import ServedVersion
from lossdist.arrays import FloatArray
from lossdist.cancellation import checkpoint
from riskdata.encoding.encoder import Encoded
from riskdata.errors import RiskError
from tailquote.quoting.annual_cost import annual_costs
from tailquote.quoting.errors import UnanswerableError
from tailquote.quoting.frequency_severity import check_pairing, encode_pair, own_exposures
from tailquote.quoting.prediction import predict
from tailquote.quoting.pricing import price_predicted
from tailquote.quoting.quote_uncertainty import Counted, is_quick, uncertainties
from tailquote.quoting.requested import RequestedFigures

# Up to here, handing a quote to a thread takes about as long as pricing it.
_MOST_FIGURES_ON_THE_LOOP = 200
# Up to here the work is over in milliseconds, and should not wait behind a treaty.
_MOST_FIGURES_UNQUEUED = 10_000
# Other work, by the time that it takes. A posterior draw is a simpler shape than is served.
_DRAWS_PER_FIGURE, _FIGURES_PER_SUMMARY = 4, 500

ReplyWriter = Callable[[Answer], bytes]
_NO_EXTRAS = ExtrasRequest()


async def answer(
    request: Request,
    reference: str,
    shape: type[RiskRequest | BatchQuoteRequest],
    write_reply: ReplyWriter,
) -> Response:
    body: RiskRequest | BatchQuoteRequest = await read_body(request, shape)
    served = await served_version(request, reference)
    asked, extras = body.requested(), body if isinstance(body, ExtrasRequest) else _NO_EXTRAS
    frequency = await _frequency_model(request, body, extras, served)
    with_ranges = extras.uncertainty or extras.candidates

    def stages(
        encoded: tuple[Encoded, Encoded | None] | None = None, parameters: FloatArray | None = None
    ) -> Iterator[bytes]:
        """Pauses between the steps of the work, and gives the reply last."""
        if encoded is None:
            encoded = encode(served, body, frequency)
            yield b""
        risks, counted = encoded
        predicted = predict(served.predictor, risks, asked, parameters)
        yield b""
        found = Answer(served, asked, price_predicted(served.predictor, predicted, asked))
        counting = None
        if frequency and counted:
            unstated = own_exposures(frequency.predictor, counted).tolist()
            exposures = _exposures(body, extras) or unstated
            quotes, annual = annual_costs(
                found.quotes, asked, served.predictor, frequency.predictor, counted, exposures
            )
            found = Answer(served, asked, quotes, frequency, annual)
            counting = Counted(frequency.predictor, counted, annual)
        if with_ranges:
            quotes, ranges = uncertainties(
                found.quotes,
                asked,
                served.predictor,
                risks,
                counting,
                with_candidates=extras.candidates,
            )
            found = replace(found, quotes=quotes, uncertainty=ranges)
        yield b""
        yield write_reply(found)

    risk_count = len(_risks(body))
    effort = figures = _count_figures(risk_count, asked, served, extras)
    if with_ranges:
        effort *= 1 + served.predictor.manifest.posterior_draws // _DRAWS_PER_FIGURE
    if asked.parameters and asked.summary and risk_count <= MAX_SUMMARIES:
        effort += risk_count * _FIGURES_PER_SUMMARY
    if effort > _MOST_FIGURES_UNQUEUED:
        reply = await run_heavy(
            request, lambda: _while_wanted(stages()), is_long=figures > LONG_FIGURES
        )
    elif effort > _MOST_FIGURES_ON_THE_LOOP or (
        with_ranges and (frequency or not is_quick(served.predictor, asked))
    ):
        reply = await run_in_threadpool(b"".join, stages())
    else:
        encoded, runs = encode(served, body, frequency), store_of(request).shared_runs
        work = stages(encoded, await runs.parameters(served.predictor, encoded[0].matrix))
        is_busy = runs.is_busy
        while not (reply := next(work)):
            if is_busy:
                await asyncio.sleep(0)
    return Response(reply, media_type="application/json")


def _while_wanted(stages: Iterator[bytes]) -> bytes:
    while not (reply := next(stages)):
        checkpoint()
    return reply


def encode(
    served: ServedVersion,
    body: RiskRequest | BatchQuoteRequest,
    frequency: ServedVersion | None = None,
) -> tuple[Encoded, Encoded | None]:
    counter = frequency.predictor if frequency else None
    try:
        return encode_pair(
            served.predictor, counter, _risks(body), body.unknown_levels, body.project_trend
        )
    except RiskError as error:
        raise invalid_risks(error, batch=isinstance(body, BatchQuoteRequest)) from None


async def _frequency_model(
    request: Request,
    body: RiskRequest | BatchQuoteRequest,
    extras: ExtrasRequest,
    served: ServedVersion,
) -> ServedVersion | None:
    if extras.frequency_model is None:
        if extras.exposure or (isinstance(body, BatchQuoteRequest) and body.exposures):
            message = "An exposure is for the annual cost, which needs a frequency_model."
            raise UnanswerableError(
                "exposure", extras.exposure, message, "null, with no frequency_model"
            )
        return None
    frequency = await served_version(request, extras.frequency_model, "frequency_model")
    check_pairing(served.predictor.manifest, frequency.predictor.manifest, body.given_above)
    return frequency


def _exposures(body: RiskRequest | BatchQuoteRequest, extras: ExtrasRequest) -> list[float]:
    if not (isinstance(body, BatchQuoteRequest) and body.exposures):
        return [extras.exposure] * len(_risks(body)) if extras.exposure else []
    if extras.exposure or len(body.exposures) != len(body.risks):
        message = (
            f"Give one for each of the {len(body.risks):,} risks, or else one exposure for all."
        )
        raise UnanswerableError("exposures", len(body.exposures), message, "one for each risk")
    return body.exposures


def _risks(body: RiskRequest | BatchQuoteRequest) -> list[Risk]:
    return body.risks if isinstance(body, BatchQuoteRequest) else [body.risk]


def _count_figures(
    risks: int, asked: RequestedFigures, served: ServedVersion, extras: ExtrasRequest
) -> int:
    manifest = served.predictor.manifest
    each = 1 + asked.count + (manifest.family.width if asked.parameters else 0)
    if extras.uncertainty or extras.candidates:
        each *= 1 + len(manifest.replicate_families)
    if extras.candidates:
        each += len(asked.layers) * len(manifest.alternatives)
    if risks * each > MAX_FIGURES:
        allowed = f"at most {MAX_FIGURES // each:,} risks"
        message = (
            f"{risks:,} risks with {each:,} figures each pass the limit of {MAX_FIGURES:,}. "
            f"Send {allowed} at a time, or ask less of each."
        )
        fault = Fault(field="risks", value=risks, message=message, allowed=allowed)
        raise ProblemError.invalid("too_many_figures", [fault])
    return risks * each
