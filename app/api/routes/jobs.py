"""The routes that start and follow training jobs. A function's name is its operation id."""

from typing import Annotated

from fastapi import APIRouter, Header, Query, Request, Response

from app.api.dependencies import caller_of, with_registry
from app.api.errors.field_errors import bad_reference
from app.api.parsing.json_body import documented_body, read_body
from app.api.schemas.jobs import JobList, JobLog, JobRequest, job_errors
from app.jobs import store
from app.jobs.records import Job, State
from app.jobs.submission import Submission, submit
from model_registry.errors import InvalidReferenceError, UnknownReferenceError
from model_registry.references import check_name

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])

IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        pattern=r"^[ -~]{1,255}$",
        description="Sent again with the same body, it gives the first job and makes no second.",
    ),
]


@router.post(
    "",
    status_code=202,
    responses=job_errors(400, 404, 413, 422, 503),
    openapi_extra=documented_body(JobRequest),
)
async def submit_job(request: Request, response: Response, key: IdempotencyKey = None) -> Job:
    """Train a version of a model on a data set, in the background."""
    asked, by = Submission(**dict(await read_body(request, JobRequest))), caller_of(request)
    try:
        job = await with_registry(request, lambda registry: submit(registry, asked, by, key))
    except (InvalidReferenceError, UnknownReferenceError) as error:
        raise bad_reference(error, "model") from None
    response.headers["Location"] = f"jobs/{job.id}"  # Relative, so a proxy may add a prefix.
    return job


@router.get("", responses=job_errors(404, 422, 503))
async def list_jobs(
    request: Request,
    model: str | None = None,
    state: State | None = None,
    limit: Annotated[int, Query(ge=1, le=500)] = 50,
    before: Annotated[str | None, Query(description="The last id of the previous page.")] = None,
) -> JobList:
    """List the jobs, newest first."""
    try:
        name = None if model is None else check_name(model)
    except InvalidReferenceError as error:
        raise bad_reference(error, "model") from None
    found = await with_registry(
        request,
        lambda registry: store.list_jobs(
            registry.database, limit=limit, model=name, state=state, before=before
        ),
    )
    return JobList(jobs=found)


@router.get("/{id}", responses=job_errors(404, 422, 503))
async def get_job(id: str, request: Request) -> Job:
    """A job's state and progress and, once it has published, its version and the verdict on it."""
    return await with_registry(request, lambda registry: store.read_job(registry.database, id))


@router.get("/{id}/logs", responses=job_errors(404, 422, 503))
async def get_job_logs(
    id: str,
    request: Request,
    after: Annotated[int, Query(ge=0, le=10**9, description="The last line already read.")] = 0,
) -> JobLog:
    """A job's log over all its attempts, oldest line first."""
    lines = await with_registry(
        request, lambda registry: store.read_log(registry.database, id, after)
    )
    return JobLog(lines=lines)


@router.post("/{id}/cancel", responses=job_errors(404, 409, 422, 503))
async def cancel_job(id: str, request: Request) -> Job:
    """Cancel a job. Once this has answered, the job publishes nothing."""
    by = caller_of(request)
    return await with_registry(
        request, lambda registry: store.cancel_job(registry.database, id, by)
    )
