"""Read a multipart form that holds files, and perhaps one field of JSON."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import PureWindowsPath
from typing import Any

from fastapi import Request
from pydantic import BaseModel
from starlette.datastructures import UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser

from app.api.admission import ticket_of
from app.api.errors.problem import Fault, ProblemError
from app.api.limits import MAX_FORM_FIELD_BYTES, MAX_UPLOAD_BYTES
from app.api.parsing.json_body import check_size, limited_chunks, schema_of

# gzip, Parquet and a workbook: their size says little of the table inside.
_PACKED = (b"\x1f\x8b", b"PAR1", b"PK")


@dataclass(frozen=True, eq=False)
class Upload:
    name: str
    content: bytes
    settings: bytes
    """The JSON field, or an empty object if the form had none."""


class _FieldTooLargeError(MultiPartException):
    """A field that is no file is over the parser's `max_part_size`."""


class _FormParser(MultiPartParser):
    """Starlette's parser, but a field that is too large raises a class of its own."""

    def on_part_data(self, data: bytes, start: int, end: int) -> None:
        try:
            super().on_part_data(data, start, end)
        except MultiPartException as error:
            raise _FieldTooLargeError(error.message) from None


async def read_upload(request: Request, field: str) -> Upload:
    _, files, _ = await read_uploads(request, field, ("file",))
    if not files:
        raise refusal("file", "a file, with a file name")
    return files["file"]


async def read_uploads(
    request: Request, field: str, file_fields: Sequence[str], formats: Sequence[str] = ()
) -> tuple[bytes, dict[str, Upload], str]:
    """The form's JSON, those of the files that it has, and which of `formats` it asks for."""
    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        raise ProblemError(415, "not_a_form", "Send multipart/form-data, with a field `file`.")
    chunks = limited_chunks(request, MAX_UPLOAD_BYTES)
    parser = _FormParser(
        request.headers,
        chunks,
        max_files=len(file_fields) + 1,
        max_fields=4,
        max_part_size=MAX_FORM_FIELD_BYTES,
    )
    try:
        form = await parser.parse()
    except MultiPartException as error:
        if isinstance(error, _FieldTooLargeError):
            check_size(MAX_FORM_FIELD_BYTES + 1, MAX_FORM_FIELD_BYTES, "A field that is no file")
        raise ProblemError(400, "malformed_form", f"The form can't be read: {error}") from None
    try:
        names = [name for name, _ in form.multi_items()]
        fields = (*file_fields, field, *["format"] * bool(formats))
        for name in names:
            if name not in fields or names.count(name) > 1:
                raise refusal(name[:200], " and ".join(f"one `{x}`" for x in fields))
        settings = form.get(field) or "{}"
        # Some clients send a JSON part as a file.
        if isinstance(settings, UploadFile):
            check_size(settings.size or 0, MAX_FORM_FIELD_BYTES, f"The field `{field}`")
            text = await settings.read()
        else:
            text = settings.encode(errors="replace")
        wanted = form.get("format") or next(iter(formats), "")
        if formats and wanted not in formats:
            raise refusal("format", f"a format of {' or '.join(formats)}")
        given = (name for name in file_fields if name in names)
        return (
            text,
            {name: await _read(request, name, form[name], text) for name in given},
            str(wanted),
        )
    finally:
        await form.close()


async def _read(request: Request, field: str, file: UploadFile | str, settings: bytes) -> Upload:
    if not isinstance(file, UploadFile):
        raise refusal(field, "a file, with a file name")
    name = "".join(filter(str.isprintable, PureWindowsPath(file.filename or "").name))
    is_packed = (await file.read(4)).startswith(_PACKED)
    await file.seek(0)
    # A large file stays on disk until its turn. With no size, `read` would copy it twice.
    read = partial(file.file.read, file.size or -1)
    content = await ticket_of(request).run(read, is_long=is_packed)
    return Upload(name[-200:] or "upload", content, settings)


def documented_form(
    title: str,
    field: str,
    shape: type[BaseModel],
    optional_files: Sequence[str] = (),
    formats: Sequence[str] = (),
) -> dict[str, Any]:
    """A route's `openapi_extra`, like `documented_body`."""
    settings = schema_of(shape)
    schema: dict[str, Any] = {
        "title": title,
        "type": "object",
        "additionalProperties": False,
        "required": [
            *["file"] * (not optional_files),
            *([field] if settings.get("required") else []),
        ],
        "properties": {
            **{x: {"type": "string", "format": "binary"} for x in optional_files or ["file"]},
            # Text, because Java and C# clients would send an object's `toString()` and not JSON.
            field: {
                "type": "string",
                "description": f"A `{shape.__name__}`, as JSON.",
                "contentMediaType": "application/json",
                "contentSchema": {"$ref": f"#/components/schemas/{shape.__name__}"},
            },
        },
        "$defs": settings.pop("$defs", {}) | {shape.__name__: settings},
    }
    if formats:
        schema["properties"]["format"] = {"type": "string", "enum": formats, "default": formats[0]}
    content = {"schema": schema}
    return {"requestBody": {"required": True, "content": {"multipart/form-data": content}}}


def refusal(field: str, allowed: str) -> ProblemError:
    fault = Fault(field=field, message=f"The form must have {allowed}.", allowed=allowed)
    return ProblemError.invalid("invalid_request", [fault])
