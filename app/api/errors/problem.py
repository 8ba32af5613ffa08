"""RFC 9457 problem documents: the one shape of every error."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import Response
from pydantic import BaseModel, ConfigDict

MEDIA_TYPE = "application/problem+json"
_MOST_IN_DETAIL = 3


class Fault(BaseModel):
    """One thing wrong with a request."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    field: str
    """Where it is, such as `risk.Legal` or `layers[0].limit`."""
    value: Any = None
    """What was sent. It is null for a missing field, and shortened text for a long value."""
    message: str
    allowed: str
    """What the field may hold, in words."""
    row: int | None = None
    """The row of an uploaded file, as a spreadsheet numbers it."""
    column: str | None = None


class Problem(BaseModel):
    """An error, as RFC 9457 lays it out."""

    model_config = ConfigDict(
        use_attribute_docstrings=True, json_schema_serialization_defaults_required=True
    )

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    code: str
    """A stable name for the kind of error, for programs to act on."""
    errors: list[Fault]


class ProblemError(Exception):
    """A request that gets a problem document for its answer."""

    def __init__(self, status: int, code: str, detail: str, faults: Sequence[Fault] = ()) -> None:
        super().__init__(detail)
        self.problem = Problem(
            title=HTTPStatus(status).phrase,
            status=status,
            detail=detail,
            code=code,
            errors=list(faults),
        )

    @classmethod
    def invalid(cls, code: str, faults: Sequence[Fault]) -> "ProblemError":
        detail = " ".join(f"{fault.field}: {fault.message}" for fault in faults[:_MOST_IN_DETAIL])
        if len(faults) > _MOST_IN_DETAIL:
            detail += " See `errors` for more."
        return cls(422, code, detail, faults)

    def response(self, headers: Mapping[str, str] | None = None) -> Response:
        return Response(self.problem.model_dump_json(), self.problem.status, headers, MEDIA_TYPE)


_MEANINGS = {
    400: "The body is not JSON, or not a well-formed form.",
    401: "The API key is missing, wrong or revoked.",
    403: "The key's role is too low, or a server with no keys was called from elsewhere.",
    404: "There is no such model, version or alias.",
    409: "The alias has no earlier version.",
    413: "The body is too large.",
    415: "The body is not multipart/form-data.",
    422: "A field or a rating factor is missing, unknown or out of bounds.",
    500: "The model gave no usable figure, or the server failed.",
    503: "The server is busy or not ready, the version is damaged, or the database is down.",
}


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """A route's `responses`, for the errors that it can give."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}


_RETRY_SECONDS = 5


class RetryLaterError(ProblemError):
    """A 503 for a sound request that this process can't serve now."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(503, code, detail)

    def response(self, headers: Mapping[str, str] | None = None) -> Response:
        return super().response({**(headers or {}), "Retry-After": str(_RETRY_SECONDS)})
