"""The routes that price risks. A function's name is its operation id."""

from collections.abc import Awaitable, Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np
from fastapi import APIRouter, Request, Response

from app.api.dependencies import Ref, metrics_of, run_heavy, served_version
from app.api.errors.problem import Fault, ProblemError, documented
from app.api.errors.without_data import ROLE
from app.api.middleware.wording import worded
from app.api.parsing.json_body import documented_body, read_body
from app.api.routes.quote_flow import ReplyWriter, answer, encode
from app.api.schemas import quote_requests, quote_responses, quote_writing
from app.api.schemas.quote_writing import Answer
from lossdist.cancellation import checkpoint
from lossdist.sampling import Sampler
from tailquote.declaring import StrictInput
from tailquote.quoting.explain import explanation
from tailquote.quoting.prices_only import warnings_without_data, without_evidence
from tailquote.quoting.pricing import Quotes
from tailquote.quoting.requested import RequestedFigures
from tailquote.quoting.simulation import draw

router = APIRouter(prefix="/v1/models/{ref}", tags=["quotes"])

_DRAWS_AT_ONCE = 8192

Endpoint = TypeVar("Endpoint", bound=Callable[..., object])


def _route(path: str, body: type[StrictInput], reply: type) -> Callable[[Endpoint], Endpoint]:
    return router.post(
        path,
        response_model=reply,
        responses=documented(400, 404, 413, 422, 500, 503),
        openapi_extra=documented_body(body),
    )


def _answer(
    request: Request,
    ref: str,
    shape: type[quote_requests.RiskRequest | quote_requests.BatchQuoteRequest],
    write: ReplyWriter = quote_writing.write_quote,
) -> Awaitable[Response]:
    def write_reply(found: Answer) -> bytes:
        if request.scope[ROLE] == "price":
            found = for_price_role(found)
        if warnings := found.quotes.warnings:
            metrics_of(request).count_warnings(found.served.record.name, warnings.values())
        return worded(request.scope, write(found))

    return answer(request, ref, shape, write_reply)


@_route("/quote", quote_requests.QuoteRequest, quote_responses.Quote)
async def quote(ref: Ref, request: Request) -> Response:
    """The mean claim of one risk, and any quantiles, TVaR, CDF values, layers and parameters."""
    return await _answer(request, ref, quote_requests.QuoteRequest)


@_route("/quotes", quote_requests.BatchQuoteRequest, quote_responses.BatchQuote)
async def quote_batch(ref: Ref, request: Request) -> Response:
    """Quote many risks, all from one version. One bad risk refuses the whole batch."""
    return await _answer(request, ref, quote_requests.BatchQuoteRequest, quote_writing.write_batch)


@_route("/parameters", quote_requests.ParametersRequest, quote_responses.Quote)
async def quote_parameters(ref: Ref, request: Request) -> Response:
    """One risk's distribution, in enough detail to rebuild it."""
    return await _answer(request, ref, quote_requests.ParametersRequest)


@_route("/quantiles", quote_requests.QuantilesRequest, quote_responses.Quote)
async def quote_quantiles(ref: Ref, request: Request) -> Response:
    """The quantile at each level: the smallest amount whose CDF reaches it."""
    return await _answer(request, ref, quote_requests.QuantilesRequest)


@_route("/tvar", quote_requests.TvarRequest, quote_responses.Quote)
async def quote_tvar(ref: Ref, request: Request) -> Response:
    """The TVaR at each level: the mean of the worst `1 - level` share of claims."""
    return await _answer(request, ref, quote_requests.TvarRequest)


@_route("/layers", quote_requests.LayersRequest, quote_responses.Quote)
async def quote_layers(ref: Ref, request: Request) -> Response:
    """What each excess-of-loss layer pays on one claim."""
    return await _answer(request, ref, quote_requests.LayersRequest)


@_route("/ilf", quote_requests.IlfRequest, quote_responses.IlfTable)
async def quote_ilf(ref: Ref, request: Request) -> Response:
    """The limited expected value and the increased limit factor at each limit."""
    return await _answer(request, ref, quote_requests.IlfRequest, quote_writing.write_ilf_table)


@_route("/simulate", quote_requests.SimulationRequest, quote_responses.Simulation)
async def simulate(ref: Ref, request: Request) -> Response:
    """Seeded draws of one risk's claims, by inverse CDF, for a capital model."""
    body = await read_body(request, quote_requests.SimulationRequest)
    served = await served_version(request, ref)
    (risk, _), sampler = encode(served, body), Sampler(body.seed)

    def write_draws() -> bytes:
        pieces = []
        for done in range(0, body.count, _DRAWS_AT_ONCE):
            checkpoint()
            count = min(body.count - done, _DRAWS_AT_ONCE)
            pieces.append(draw(served.predictor, risk, count, sampler, RequestedFigures.of(body)))
        draws = replace(pieces[0], amounts=np.hstack([each.amounts for each in pieces]))
        metrics_of(request).count_warnings(served.record.name, draws.warnings.values())
        return quote_writing.write_simulation(served, body.seed, draws)

    return Response(await run_heavy(request, write_draws), media_type="application/json")


@_route("/explain", quote_requests.ExplainRequest, quote_responses.Explanation)
async def explain(ref: Ref, request: Request) -> Response:
    """Each factor's Shapley contribution to one risk's mean, quantile or layer cost."""
    body = await read_body(request, quote_requests.ExplainRequest)
    served = await served_version(request, ref)
    risk, _ = encode(served, body)
    explained = await run_heavy(
        request, lambda: explanation.explain(served.predictor, risk, body.requested())
    )
    metrics_of(request).count_warnings(served.record.name, [explained.warnings])
    return Response(
        quote_writing.write_explanation(served, explained), media_type="application/json"
    )


def for_price_role(found: Answer) -> Answer:
    """The answer, built afresh, so that anything added later is left out until it is listed."""
    if found.asked.parameters:  # A cut or a fixed amount among them can be a single claim.
        raise _refusal("parameters")
    if found.asked.candidates and found.asked.layers:
        raise _refusal("candidates")
    frequency = found.frequency.predictor if found.frequency else None
    quotes = found.quotes
    kept = Quotes(
        quotes.figures,
        quotes.parameters,
        quotes.given_above,
        warnings_without_data(quotes, found.asked, found.served.predictor, frequency),
        quotes.annual,
        quotes.uncertainty and without_evidence(quotes.uncertainty),
    )
    return Answer(found.served, found.asked, kept, found.frequency)


def _refusal(field: str) -> ProblemError:
    message = f"Asking for {field} needs a key with the role quote."
    fault = Fault(field=field, value=True, message=message, allowed="false")
    return ProblemError(403, "role_too_low", message, [fault])
