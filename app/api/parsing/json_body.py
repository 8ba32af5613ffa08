"""Read a JSON body straight into its request model.

FastAPI's own reading parses to Python objects first, which is slower, has no strict JSON mode,
and lets NaN and lone surrogates through. So routes call `read_body`, and state their body to
OpenAPI with `documented_body`.
"""

from collections.abc import AsyncGenerator
from functools import reduce
from operator import getitem
from typing import Any, TypeVar

import orjson
from fastapi import Request
from pydantic import BaseModel, ValidationError

from app.api.admission import ticket_of
from app.api.errors.field_errors import invalid_body
from app.api.errors.problem import ProblemError
from app.api.limits import MAX_BODY_BYTES, MAX_VALUES, MAX_VALUES_WITH_RISKS, SMALL_BODY_BYTES
from app.api.parsing.json_limits import check_json_size
from app.api.parsing.long_lists import parse_in_pieces

Shape = TypeVar("Shape", bound=BaseModel)


class _Arrival:
    """A body as it arrives, until it is known to be too large."""

    def __init__(self, request: Request, most: int) -> None:
        self._receive, self._most, self.size = request.receive, most, 0
        self.has_more = True
        for name, value in request.scope["headers"]:
            if name == b"content-length" and value.isdigit():
                check_size(int(value), most)

    async def chunk(self) -> bytes:
        message = await self._receive()
        if message["type"] == "http.disconnect":
            raise ProblemError(400, "malformed_json", "The body was cut short.")
        chunk: bytes = message.get("body", b"")
        self.has_more, self.size = message.get("more_body", False), self.size + len(chunk)
        check_size(self.size, self._most)
        return chunk


async def read_body(request: Request, shape: type[Shape]) -> Shape:
    arrival, chunks = _Arrival(request, MAX_BODY_BYTES), []
    while arrival.has_more:
        chunks.append(await arrival.chunk())
    if arrival.size <= SMALL_BODY_BYTES:
        return parsed(b"".join(chunks), shape)

    def parse() -> Shape:
        body = b"".join(chunks)
        chunks.clear()
        return parsed(body, shape)

    return await ticket_of(request).run(parse)


def parsed(body: bytes, shape: type[Shape]) -> Shape:
    is_small = len(body) <= SMALL_BODY_BYTES
    try:
        if is_small:
            return shape.model_validate_json(body)
        most = MAX_VALUES_WITH_RISKS if "risks" in shape.model_fields else MAX_VALUES
        return parse_in_pieces(body, check_json_size(body, most), shape)
    except ValidationError as error:
        if is_small:  # One that the parser accepts is spared this check.
            check_json_size(body, MAX_VALUES)
        if mended := _without_null_lists(body, error):
            return parsed(mended, shape)
        raise invalid_body(error, shape) from None


def _without_null_lists(body: bytes, error: ValidationError) -> bytes | None:
    """The body without its null lists, which some generated clients send for those unset."""
    nulls = [x["loc"] for x in error.errors() if x["type"] == "list_type" and x["input"] is None]
    if not nulls or not all(each and isinstance(each[-1], str) for each in nulls):
        return None
    tree = orjson.loads(body)
    try:
        for *path, name in nulls:
            del reduce(getitem, path, tree)[name]
    except LookupError:
        return None
    return orjson.dumps(tree)


async def limited_chunks(request: Request, most: int) -> AsyncGenerator[bytes]:
    arrival = _Arrival(request, most)
    while arrival.has_more:
        yield await arrival.chunk()


def documented_body(shape: type[BaseModel]) -> dict[str, Any]:
    """A route's `openapi_extra`. `openapi/document.py` moves the schema into the components."""
    content = {"application/json": {"schema": schema_of(shape)}}
    return {"requestBody": {"required": True, "content": content}}


def schema_of(shape: type[BaseModel]) -> dict[str, Any]:
    return shape.model_json_schema(ref_template="#/components/schemas/{model}")


def check_size(size: int, most: int, what: str = "This body") -> None:
    if size > most:
        detail = f"{what} may hold at most {most // 2**20} MiB. Send less at a time."
        raise ProblemError(413, "body_too_large", detail)
