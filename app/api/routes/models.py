"""The routes that describe models and move aliases. A function's name is its operation id."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request
from fastapi.responses import HTMLResponse
from pydantic import BaseModel

from app.api.dependencies import Ref, caller_of, run_heavy, served_version, store_of, with_registry
from app.api.errors.problem import ProblemError, documented
from app.api.openapi.per_model import model_specification
from app.api.parsing.json_body import documented_body, read_body
from app.api.schemas.quote_requests import AcknowledgementRequest, AliasRequest, CurveRequest
from model_registry.errors import NoEarlierVersionError
from model_registry.history import rollback_target
from model_registry.registry import Registry
from tailquote.curves.bundling import curve_bundle
from tailquote.model_views import AliasChange, ModelDetail, ModelList, WarningAcknowledged
from tailquote.reports.page import render_report

router = APIRouter(prefix="/v1/models", tags=["models"])


class Rollback(BaseModel):
    version: int | None


@router.get("")
async def list_models(request: Request) -> ModelList:
    """Every model, with its versions and the aliases as this server is serving them."""
    return ModelList.of(store_of(request).snapshot.catalog)


@router.post(
    "",
    status_code=201,
    responses=documented(400, 413, 422, 503),
    openapi_extra=documented_body(CurveRequest),
)
async def define_curve(request: Request) -> ModelDetail:
    """Publish a stated curve as a new version, with no data and no training."""
    body, store = await read_body(request, CurveRequest), store_of(request)
    bundle = curve_bundle(body.curve, body.options)
    published = await store.threads.run(
        lambda: store.publish(body.name, bundle, promote=body.promote, by=caller_of(request))
    )
    model = store.snapshot.catalog.model(published.name)
    return ModelDetail.describing(model, model.select(published.version), bundle.manifest)


@router.get("/{ref}", responses=documented(404, 422, 503))
async def get_model(ref: Ref, request: Request) -> ModelDetail:
    """One version: its rating factors with their levels and ranges, an example risk, its scores."""
    served = await served_version(request, ref)
    model = store_of(request).snapshot.catalog.model(served.record.name)
    return ModelDetail.describing(model, served.record, served.predictor.manifest)


@router.get("/{ref}/report", response_class=HTMLResponse, responses=documented(404, 422, 503))
async def get_report(ref: Ref, request: Request) -> str:
    """One version's validation report, as a self-contained page."""
    served = await served_version(request, ref)
    record, bundle = served.record, served.predictor.bundle
    return await run_heavy(
        request, lambda: render_report(record.name, record.version, bundle, record.acknowledgements)
    )


@router.get("/{ref}/openapi.json", responses=documented(404, 422, 503))
async def get_model_specification(
    ref: Ref,
    request: Request,
    frequency_model: Annotated[
        str | None, Query(description="Adds its factors, for annual costs and treaties.")
    ] = None,
) -> dict[str, Any]:
    """The routes that take a risk, with this version's factors and levels as the type `Risk`."""
    models = [await served_version(request, ref)]
    if frequency_model is not None:
        models.append(await served_version(request, frequency_model, "frequency_model"))
    label = " and ".join(str(each.record) for each in models)
    schemas = [each.predictor.manifest.feature_schema for each in models]
    features = [feature for schema in schemas for feature in schema.features]
    return await run_heavy(
        request, lambda: model_specification(request.app.openapi(), label, features)
    )


@router.put(
    "/{name}/aliases/{alias}",
    responses=documented(400, 404, 413, 422, 503),
    openapi_extra=documented_body(AliasRequest),
)
async def set_alias(name: str, alias: str, request: Request) -> AliasChange:
    """Point an alias at a version: at once in this process, and within 2 seconds in the rest."""
    body = await read_body(request, AliasRequest)
    store, by = store_of(request), caller_of(request)
    move = await store.threads.run(lambda: store.set_alias(name, alias, body.version, by))
    return AliasChange.of(move)


@router.get("/{name}/aliases/{alias}/rollback", responses=documented(404, 422, 503))
async def get_rollback(name: str, alias: str, request: Request) -> Rollback:
    """The version that a rollback would bring back."""

    def find(registry: Registry) -> Rollback:
        moves = (each for each in registry.history(name) if each.alias == alias)
        return Rollback(version=rollback_target(moves, registry.catalog().model(name).versions))

    return await with_registry(request, find)


@router.post("/{name}/aliases/{alias}/rollback", responses=documented(404, 409, 422, 503))
async def roll_back_alias(name: str, alias: str, request: Request) -> AliasChange:
    """Undo the alias's latest promotion. Each further rollback undoes the one before."""
    store, by = store_of(request), caller_of(request)
    try:
        move = await store.threads.run(lambda: store.rollback(name, alias, by))
    except NoEarlierVersionError:
        detail = f"{name}@{alias} has no earlier version to go back to. Promote the one you want."
        raise ProblemError(409, "no_earlier_version", detail) from None
    return AliasChange.of(move)


@router.put(
    "/{ref}/acknowledgements/{code}",
    responses=documented(400, 404, 413, 422, 503),
    openapi_extra=documented_body(AcknowledgementRequest),
)
async def acknowledge_warning(ref: Ref, code: str, request: Request) -> WarningAcknowledged:
    """Take a training warning out of one version's prices. It stays on the model."""
    body = await read_body(request, AcknowledgementRequest)
    record = (await served_version(request, ref)).record
    store, by = store_of(request), caller_of(request)
    made = await store.threads.run(lambda: store.acknowledge(record, code, body.reason, by))
    return WarningAcknowledged.of(record, made)
