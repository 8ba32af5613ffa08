"""Probes for a load balancer, and metrics. A function's name is its operation id."""

from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from pydantic import BaseModel

from app.api.dependencies import store_of
from app.api.errors.problem import ProblemError, documented
from app.api.errors.without_data import ROLE
from app.monitoring.metrics import MEDIA_TYPE

router = APIRouter(tags=["health"])


class Health(BaseModel):
    status: Literal["ok"]


class Caller(BaseModel):
    role: str


class Readiness(BaseModel):
    """The server's state. `degraded` still quotes, but may lag the registry, for the `reasons`."""

    status: Literal["ready", "degraded"]
    reasons: list[str]


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def check_health() -> Health:
    """Check that the process is alive."""
    return Health(status="ok")


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz", responses=documented(503))
async def check_readiness(request: Request) -> Readiness:
    """Check that the kernels are warm and the models are loaded."""
    if not request.app.state.ready:
        raise ProblemError(503, "not_ready", "The server is starting or stopping.")
    store = store_of(request)
    if (keys := store.keys) and keys.standing == "expired":
        raise ProblemError(503, "not_ready", "The keys have gone unread for too long to be used.")
    # Still a 200: every replica shares the database, so failing here would take them all out.
    reasons = sorted(store.snapshot.failures.values())
    if store.model_poll.is_behind:
        reasons.append("The registry can't be read, so aliases may be out of date.")
    if store.key_poll.is_behind:
        reasons.append("The keys can't be read, so a revoked key may still be taken.")
    if request.app.state.registry.database.was_lately_full:
        reasons.append("The database's disk was full within the last minute.")
    return Readiness(status="degraded" if reasons else "ready", reasons=reasons)


@router.get("/v1/caller")
async def get_caller(request: Request) -> Caller:
    """The role of the key that was sent, so that a page can offer only what it may do."""
    return Caller(role=request.scope[ROLE])


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(request: Request) -> Response:
    """The server's metrics, for Prometheus."""
    return Response(request.app.state.metrics.render(store_of(request)), media_type=MEDIA_TYPE)
