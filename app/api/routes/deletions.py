"""The routes that delete models, aliases and jobs. A function's name is its operation id."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Request

from app.api.dependencies import caller_of, store_of, with_registry
from app.api.schemas.jobs import job_errors
from app.jobs import store as jobs
from app.jobs.records import View
from model_registry import deletions
from model_registry.deletions import Deletion

router = APIRouter(prefix="/v1", tags=["deletions"])

_IN_USE = {409: job_errors(409)[409] | {"description": "An alias or an unfinished job needs it."}}
_IS_CHAMPION = {409: job_errors(409)[409] | {"description": "The champion can only be moved."}}


class DeletionList(View):
    deletions: list[Deletion]


@router.delete("/models/{ref}", responses=job_errors(404, 422, 503) | _IN_USE)
async def delete_model(
    ref: Annotated[str, Path(description="`name@3`, or `name` with `all_versions`.")],
    request: Request,
    all_versions: Annotated[bool, Query(description="Delete the whole model.")] = False,
) -> Deletion:
    """Delete a version that no alias points at, or a whole model. No number is used again."""
    store, by = store_of(request), caller_of(request)
    return await with_registry(
        request, lambda _: store.delete(ref, all_versions=all_versions, by=by)
    )


@router.delete(
    "/models/{name}/aliases/{alias}",
    status_code=204,
    responses=job_errors(404, 422, 503) | _IS_CHAMPION,
)
async def remove_alias(name: str, alias: str, request: Request) -> None:
    """Remove any alias but the champion. Its version and its history stay."""
    store, by = store_of(request), caller_of(request)
    await with_registry(request, lambda _: store.remove_alias(name, alias, by))


@router.delete("/jobs/{id}", responses=job_errors(404, 422, 503) | _IN_USE)
async def delete_job(id: str, request: Request) -> Deletion:
    """Delete a job that has ended, with its log. Its version and its data set stay."""
    by = caller_of(request)
    return await with_registry(request, lambda registry: jobs.delete_job(registry.database, id, by))


@router.get("/deletions", responses=job_errors(503))
async def list_deletions(request: Request) -> DeletionList:
    """List what has been deleted, and by whom, newest first."""
    found = await with_registry(
        request, lambda registry: deletions.list_deletions(registry.database)
    )
    return DeletionList(deletions=found)
