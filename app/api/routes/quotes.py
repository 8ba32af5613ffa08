"""The routes that price risks. A function's name is its operation id."""

from collections.abc import Awaitable, Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np
from fastapi import APIRouter, Request, Response

from app.api.dependencies import Ref, metrics_of, served_version
from app.api.errors.problem import documented
from app.api.errors.without_data import ROLE
from app.api.parsing.json_body import documented_body, read_body
from app.api.routes.price_role import for_price_role
from app.api.routes.quote_flow import ReplyWriter, answer, encode
from app.api.routes.thread_pools import run_heavy
from app.api.schemas import quote_requests, quote_responses
from lossdist.cancellation import checkpoint
from lossdist.sampling import Sampler
from tailquote.quoting.explain import explanation
from tailquote.quoting.simulation import draw
from tailquote.quoting.terms import StrictInput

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
    write: ReplyWriter,
) -> Awaitable[Response]:
    def write_reply(found: quote_responses.Answer) -> bytes:
        if request.scope[ROLE] == "price":
            found = for_price_role(found)
        if warnings := found.quotes.warnings:
            metrics_of(request).count_warnings(found.served.record.name, warnings.values())
        return write(found)

    return answer(request, ref, shape, write_reply)


@_route("/quote", quote_requests.QuoteRequest, quote_responses.Quote)
async def quote(ref: Ref, request: Request) -> Response:
    """The mean claim of one risk, and any quantiles, TVaR, CDF values, layers and parameters."""
    return await _answer(request, ref, quote_requests.QuoteRequest, quote_responses.write_quote)


@_route("/quotes", quote_requests.BatchQuoteRequest, quote_responses.BatchQuote)
async def quote_batch(ref: Ref, request: Request) -> Response:
    """The same for many risks, all from one version. One bad risk refuses the whole batch."""
    return await _answer(
        request, ref, quote_requests.BatchQuoteRequest, quote_responses.write_batch
    )


@_route("/parameters", quote_requests.ParametersRequest, quote_responses.Quote)
async def quote_parameters(ref: Ref, request: Request) -> Response:
    """One risk's distribution, in enough detail to rebuild it."""
    return await _answer(
        request, ref, quote_requests.ParametersRequest, quote_responses.write_quote
    )


@_route("/quantiles", quote_requests.QuantilesRequest, quote_responses.Quote)
async def quote_quantiles(ref: Ref, request: Request) -> Response:
    """For each level, the smallest amount whose CDF reaches it."""
    return await _answer(request, ref, quote_requests.QuantilesRequest, quote_responses.write_quote)


@_route("/tvar", quote_requests.TvarRequest, quote_responses.Quote)
async def quote_tvar(ref: Ref, request: Request) -> Response:
    """For each level, the mean of the worst `1 - level` share of claims."""
    return await _answer(request, ref, quote_requests.TvarRequest, quote_responses.write_quote)


@_route("/layers", quote_requests.LayersRequest, quote_responses.Quote)
async def quote_layers(ref: Ref, request: Request) -> Response:
    """What each excess-of-loss layer pays on one claim."""
    return await _answer(request, ref, quote_requests.LayersRequest, quote_responses.write_quote)


@_route("/ilf", quote_requests.IlfRequest, quote_responses.IlfTable)
async def quote_ilf(ref: Ref, request: Request) -> Response:
    """For each limit, the limited expected value and the increased limit factor."""
    return await _answer(request, ref, quote_requests.IlfRequest, quote_responses.write_ilf_table)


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
            pieces.append(draw(served.predictor, risk, count, sampler, body.requested()))
        draws = replace(pieces[0], amounts=np.hstack([each.amounts for each in pieces]))
        metrics_of(request).count_warnings(served.record.name, draws.warnings.values())
        return quote_responses.write_simulation(served, body.seed, draws)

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
        quote_responses.write_explanation(served, explained), media_type="application/json"
    )
