"""Read a multipart form that holds one file, and perhaps one field of JSON."""

from dataclasses import dataclass
from pathlib import PureWindowsPath
from typing import Any

from fastapi import Request
from pydantic import BaseModel
from starlette.datastructures import UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser

from app.api.bodies import limited_chunks, schema_of
from app.api.limits import MAX_UPLOAD_BYTES
from app.api.problems import Fault, ProblemError

_MOST_FIELD_BYTES = 2**20


@dataclass(frozen=True, eq=False)
class Upload:
    name: str
    content: bytes
    settings: bytes
    """The JSON field, or an empty object if the form had none."""


async def read_upload(request: Request, field: str) -> Upload:
    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        raise ProblemError(415, "not_a_form", "Send multipart/form-data, with a field `file`.")
    chunks = limited_chunks(request, MAX_UPLOAD_BYTES)
    parser = MultiPartParser(
        request.headers, chunks, max_files=2, max_fields=4, max_part_size=_MOST_FIELD_BYTES
    )
    try:
        form = await parser.parse()
    except MultiPartException as error:
        raise ProblemError(400, "malformed_form", f"The form can't be read: {error}") from None
    try:
        names = [name for name, _ in form.multi_items()]
        for name in names:
            if name not in ("file", field) or names.count(name) > 1:
                raise _refusal(name[:200], f"one `file` and one `{field}`")
        file, settings = form.get("file"), form.get(field) or "{}"
        if not isinstance(file, UploadFile):
            raise _refusal("file", "a file, with a file name")
        # Some clients send a JSON part as a file.
        if isinstance(settings, UploadFile):
            text = await settings.read(_MOST_FIELD_BYTES)
        else:
            text = settings.encode(errors="replace")
        name = "".join(filter(str.isprintable, PureWindowsPath(file.filename or "").name))
        return Upload(name[-200:] or "upload", await file.read(), text)
    finally:
        await form.close()


def documented_form(title: str, field: str, shape: type[BaseModel]) -> dict[str, Any]:
    """A route's `openapi_extra`, like `documented_body`."""
    settings = schema_of(shape)
    schema = {
        "title": title,
        "type": "object",
        "required": ["file", *([field] if settings.get("required") else [])],
        "properties": {
            "file": {"type": "string", "format": "binary"},
            field: {"$ref": f"#/components/schemas/{shape.__name__}"},
        },
        "$defs": settings.pop("$defs", {}) | {shape.__name__: settings},
    }
    content = {"schema": schema, "encoding": {field: {"contentType": "application/json"}}}
    return {"requestBody": {"required": True, "content": {"multipart/form-data": content}}}


def _refusal(field: str, allowed: str) -> ProblemError:
    fault = Fault(field=field, message=f"The form must have {allowed}.", allowed=allowed)
    return ProblemError.invalid("invalid_request", [fault])
