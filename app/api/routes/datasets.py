"""The routes that keep tables of claims for jobs. A function's name is its operation id."""

from fastapi import APIRouter, Request

from app.api.dependencies import caller_of
from app.api.parsing.json_body import parsed
from app.api.parsing.multipart import documented_form, read_upload
from app.api.routes.thread_pools import run_heavy, with_registry
from app.api.schemas.jobs import DatasetList, job_errors
from app.jobs import datasets
from app.jobs.records import Dataset
from riskdata.read_options import ReadOptions

router = APIRouter(prefix="/v1/datasets", tags=["jobs"])


@router.post(
    "",
    responses=job_errors(400, 413, 415, 422, 503),
    openapi_extra=documented_form("DatasetForm", "reading", ReadOptions),
)
async def upload_dataset(request: Request) -> Dataset:
    """Store a CSV, TSV, Parquet or .xlsx file, gzipped or not. It must hold a table."""
    upload = await read_upload(request, "reading")
    reading, by = parsed(upload.settings, ReadOptions), caller_of(request)
    database = request.app.state.registry.database
    return await run_heavy(
        request, lambda: datasets.add_dataset(database, upload.name, upload.content, reading, by)
    )


@router.get("", responses=job_errors(503))
async def list_datasets(request: Request) -> DatasetList:
    """Newest first."""
    found = await with_registry(request, lambda registry: datasets.list_datasets(registry.database))
    return DatasetList(datasets=found)


@router.get("/{id}", responses=job_errors(404, 422, 503))
async def get_dataset(id: str, request: Request) -> Dataset:
    """What was found in the file. The file itself is never sent back."""
    return await with_registry(
        request, lambda registry: datasets.read_dataset(registry.database, id)
    )


@router.delete("/{id}", status_code=204, responses=job_errors(404, 409, 422, 503))
async def delete_dataset(id: str, request: Request) -> None:
    """The jobs that used it, and their versions, stay."""
    await with_registry(request, lambda registry: datasets.delete_dataset(registry.database, id))
