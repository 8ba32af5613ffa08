"""Read a JSON body straight into its request model.

FastAPI's own reading parses to Python objects first, which is slower, has no strict JSON mode,
and lets NaN and lone surrogates through. So routes call `read_body`, and state their body to
OpenAPI with `documented_body`.
"""

from typing import Any, TypeVar

from fastapi import Request
from pydantic import BaseModel, ValidationError
from starlette.requests import ClientDisconnect

from app.api.faults import invalid_body
from app.api.limits import MAX_BODY_BYTES
from app.api.problems import ProblemError

Shape = TypeVar("Shape", bound=BaseModel)


async def read_body(request: Request, shape: type[Shape]) -> Shape:
    declared = request.headers.get("content-length", "")
    _check_size(int(declared) if declared.isdecimal() else 0)
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            _check_size(len(body))
    except ClientDisconnect:
        raise ProblemError(400, "malformed_json", "The body was cut short.") from None
    try:
        return shape.model_validate_json(body)
    except ValidationError as error:
        raise invalid_body(error, shape) from None


def documented_body(shape: type[BaseModel]) -> dict[str, Any]:
    """A route's `openapi_extra`. `specification.py` moves the schema into the components."""
    schema = shape.model_json_schema(ref_template="#/components/schemas/{model}")
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": schema}}}}


def _check_size(size: int) -> None:
    if size > MAX_BODY_BYTES:
        raise ProblemError(
            413,
            "body_too_large",
            f"A body may hold at most {MAX_BODY_BYTES // 2**20} MiB. Send fewer risks at a time.",
        )
