"""The routes that keep tables of claims for jobs. A function's name is its operation id."""

from typing import Annotated

from fastapi import APIRouter, Query, Request

from app.api.dependencies import caller_of, run_heavy, with_registry
from app.api.limits import LONG_BODY_BYTES, LONG_FIGURES
from app.api.parsing.json_body import documented_body, parsed, read_body
from app.api.parsing.multipart import documented_form, read_upload
from app.api.schemas.jobs import DatasetList, job_errors
from app.api.schemas.previews import MOST_PREVIEW_ROWS, Preview, PreviewRequest
from app.jobs import datasets
from app.jobs.records import Dataset
from app.jobs.uploaded_tables import read_uploaded
from riskdata.read_options import ReadOptions

router = APIRouter(prefix="/v1/datasets", tags=["jobs"])

_FORM = documented_form("DatasetForm", "reading", ReadOptions)
Rows = Annotated[int, Query(ge=0, le=MOST_PREVIEW_ROWS, description="How many rows to show.")]


@router.post("", responses=job_errors(400, 413, 415, 422, 503), openapi_extra=_FORM)
async def upload_dataset(request: Request) -> Dataset:
    """Store a CSV, TSV, Parquet or .xlsx file, gzipped or not. It must hold a table."""
    upload = await read_upload(request, "reading")
    reading, by = parsed(upload.settings, ReadOptions), caller_of(request)
    dataset = await run_heavy(
        request, lambda: datasets.describe_dataset(upload.name, upload.content, reading, by)
    )
    return await with_registry(
        request, lambda registry: datasets.store_dataset(registry.database, dataset, upload.content)
    )


@router.post("/preview", responses=job_errors(400, 413, 415, 422, 503), openapi_extra=_FORM)
async def preview_file(request: Request, rows: Rows = 5) -> Preview:
    """A file's first rows, and the training settings that it likely needs. Nothing is stored."""
    upload = await read_upload(request, "reading")
    reading = parsed(upload.settings, ReadOptions)
    return await run_heavy(
        request,
        lambda: Preview.of(
            read_uploaded(upload.content, upload.name, reading), PreviewRequest(), rows
        ),
    )


@router.post(
    "/{id}/preview",
    responses=job_errors(400, 404, 409, 413, 422, 503),
    openapi_extra=documented_body(PreviewRequest),
)
async def preview_dataset(id: str, request: Request, rows: Rows = 5) -> Preview:
    """A stored data set's first rows, and the settings it likely needs beside those chosen."""
    body, database = await read_body(request, PreviewRequest), request.app.state.registry.database
    dataset = await get_dataset(id, request)  # If the database hangs, this holds no turn.
    cells = dataset.rows * len(dataset.columns)
    return await run_heavy(
        request,
        lambda: Preview.of(datasets.read_table(database, dataset), body, rows),
        is_long=dataset.size > LONG_BODY_BYTES or cells > LONG_FIGURES,
    )


@router.get("", responses=job_errors(503))
async def list_datasets(request: Request) -> DatasetList:
    """List the data sets, newest first."""
    found = await with_registry(request, lambda registry: datasets.list_datasets(registry.database))
    return DatasetList(datasets=found)


@router.get("/{id}", responses=job_errors(404, 422, 503))
async def get_dataset(id: str, request: Request) -> Dataset:
    """What was found in the file. The whole file is never sent back."""
    return await with_registry(
        request, lambda registry: datasets.read_dataset(registry.database, id)
    )


@router.delete("/{id}", status_code=204, responses=job_errors(404, 409, 422, 503))
async def delete_dataset(id: str, request: Request) -> None:
    """Delete a data set. The jobs that used it, and their versions, stay."""
    by = caller_of(request)
    await with_registry(
        request, lambda registry: datasets.delete_dataset(registry.database, id, by)
    )
