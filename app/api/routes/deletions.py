"""The routes that delete models and jobs. A function's name is its operation id."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Request

from app.api.dependencies import caller_of, store_of
from app.api.errors.problem import ProblemError
from app.api.routes.thread_pools import with_registry
from app.api.schemas.jobs import job_errors
from app.jobs import store as jobs
from app.jobs.records import View
from model_registry import deletions
from model_registry.deletions import Deletion
from model_registry.errors import InUseError

router = APIRouter(prefix="/v1", tags=["deletions"])

_IN_USE = {409: job_errors(409)[409] | {"description": "An alias or an unfinished job needs it."}}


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
    try:
        return await with_registry(
            request, lambda _: store.delete(ref, all_versions=all_versions, by=by)
        )
    except InUseError as error:
        raise ProblemError(409, error.code, str(error)) from None


@router.delete("/jobs/{id}", responses=job_errors(404, 422, 503) | _IN_USE)
async def delete_job(id: str, request: Request) -> Deletion:
    """Delete a job that has ended, with its log. Its version and its data set stay."""
    by = caller_of(request)
    return await with_registry(request, lambda registry: jobs.delete_job(registry.database, id, by))


@router.get("/deletions", responses=job_errors(503))
async def list_deletions(request: Request) -> DeletionList:
    """What has been deleted, and by whom. Newest first."""
    found = await with_registry(
        request, lambda registry: deletions.list_deletions(registry.database)
    )
    return DeletionList(deletions=found)
