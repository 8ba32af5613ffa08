"""The route that prices a file. A function's name is its operation id."""

from collections.abc import Iterable, Iterator
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar

import orjson
from fastapi import APIRouter, Request, Response

from app.api.dependencies import (
    KEPT_REPLY,
    KEPT_REQUEST,
    Ref,
    named_model,
    run_heavy,
)
from app.api.errors.field_errors import naming_rows
from app.api.errors.problem import documented
from app.api.parsing.json_body import parsed
from app.api.parsing.multipart import documented_form, read_uploads, refusal
from app.jobs.uploaded_tables import read_uploaded
from lossdist.cancellation import checkpoint
from riskdata.read_options import ReadOptions
from tailquote.quoting.requested import USUAL_LEVELS
from tailquote.quoting.terms import TableTerms

router = APIRouter(prefix="/v1/models", tags=["quotes"])

_MEDIA_TYPES = {"csv": "text/csv", "parquet": "application/vnd.apache.parquet"}
_FILE = {"schema": {"type": "string", "format": "binary"}}
_TABLES = {200: {"content": dict.fromkeys(_MEDIA_TYPES.values(), _FILE)}}
Chunk = TypeVar("Chunk")


class ScoreTerms(TableTerms):
    """The terms on which every row of a file is quoted, and how to read it."""

    reading: ReadOptions = ReadOptions()


@router.post(
    "/{ref}/score",
    response_class=Response,
    responses=documented(400, 404, 413, 415, 422, 500, 503) | _TABLES,
    openapi_extra=documented_form("ScoreForm", "terms", ScoreTerms, formats=[*_MEDIA_TYPES]),
)
async def score_file(ref: Ref, request: Request) -> Response:
    """Price every row of a CSV or Parquet file, and give the table of `tailquote score`."""
    settings, files, file_format = await read_uploads(request, "terms", ["file"], [*_MEDIA_TYPES])
    if not files:
        raise refusal("file", "a file, with a file name")
    request.scope[KEPT_REQUEST] = settings
    terms, upload = parsed(settings, ScoreTerms), files["file"]
    terms = terms.model_copy(update={x: getattr(terms, x) or y for x, y in USUAL_LEVELS.items()})
    model = await named_model(request, ref, "ref")
    counter = terms.frequency_model and await named_model(
        request, terms.frequency_model, "frequency_model"
    )

    def score() -> bytes:
        # Imported here, so that a server that only quotes never loads polars.
        from tailquote.tables.quotes import QuotedTable
        from tailquote.tables.writing import writer_for

        table = read_uploaded(upload.content, upload.name, terms.reading)
        with naming_rows(table.row_numbers):
            quoted = QuotedTable(model, table, terms, counter or None)
        with TemporaryDirectory(prefix="tailquote-") as folder:
            out = Path(folder, f"scores.{file_format}")
            writer_for(out)(_while_wanted(quoted), out)
            content = out.read_bytes()
        request.scope[KEPT_REPLY] = orjson.dumps(
            {
                "model": {"name": model.name, "version": model.version},
                "rows": len(table),
                "file_sha256": sha256(upload.content).hexdigest(),
                "reply_sha256": sha256(content).hexdigest(),
                "warnings": quoted.tally.as_json(),
            }
        )
        return content

    headers = {
        "Content-Disposition": f'attachment; filename="scores.{file_format}"',
        "X-Tailquote-Model": f"{model.name}@{model.version}",
    }
    content = await run_heavy(request, score, is_long=True)
    return Response(content, 200, headers, _MEDIA_TYPES[file_format])


def _while_wanted(chunks: Iterable[Chunk]) -> Iterator[Chunk]:
    for chunk in chunks:
        checkpoint()
        yield chunk
