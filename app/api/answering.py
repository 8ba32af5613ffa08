"""Answer a request for figures: the steps that all the quote routes share."""

from collections.abc import Callable

from fastapi import Request, Response
from starlette.concurrency import run_in_threadpool

from app.api.bodies import read_body
from app.api.faults import invalid_risks
from app.api.limits import MAX_FIGURES
from app.api.problems import Fault, ProblemError
from app.api.requests import BatchQuoteRequest, Risk, RiskRequest
from app.api.state import served_version
from app.quoting.measures import Measures
from app.quoting.pricing import Quotes, price
from app.serving.snapshot import ServedVersion
from riskdata.encoder import Encoded
from riskdata.errors import RiskError

# Up to here, handing a quote to a thread takes about as long as pricing it.
_MOST_FIGURES_ON_THE_LOOP = 200

ReplyWriter = Callable[[ServedVersion, Measures, Quotes], bytes]


async def answer(
    request: Request,
    reference: str,
    shape: type[RiskRequest | BatchQuoteRequest],
    write_reply: ReplyWriter,
) -> Response:
    body: RiskRequest | BatchQuoteRequest = await read_body(request, shape)
    served = await served_version(request, reference)
    asked = body.measures()

    def reply() -> bytes:
        return write_reply(served, asked, price(served.predictor, encode(served, body), asked))

    figures = _count_figures(len(_risks(body)), asked, served)
    content = reply() if figures <= _MOST_FIGURES_ON_THE_LOOP else await run_in_threadpool(reply)
    return Response(content, media_type="application/json")


def encode(served: ServedVersion, body: RiskRequest | BatchQuoteRequest) -> Encoded:
    try:
        return served.predictor.encoder.encode_risks(_risks(body), body.unknown_levels)
    except RiskError as error:
        raise invalid_risks(error, batch=isinstance(body, BatchQuoteRequest)) from None


def _risks(body: RiskRequest | BatchQuoteRequest) -> list[Risk]:
    return body.risks if isinstance(body, BatchQuoteRequest) else [body.risk]


def _count_figures(risks: int, asked: Measures, served: ServedVersion) -> int:
    each = 1 + asked.count + (served.predictor.manifest.family.width if asked.parameters else 0)
    if risks * each > MAX_FIGURES:
        allowed = f"at most {MAX_FIGURES // each:,} risks"
        message = (
            f"{risks:,} risks with {each:,} figures each pass the limit of {MAX_FIGURES:,}. "
            f"Send {allowed} at a time, or ask less of each."
        )
        fault = Fault(field="risks", value=risks, message=message, allowed=allowed)
        raise ProblemError.invalid("too_many_figures", [fault])
    return risks * each
