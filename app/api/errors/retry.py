"""A refusal that says when to try again."""

from collections.abc import Mapping

from fastapi import Response

from app.api.errors.problem import ProblemError

_RETRY_SECONDS = 5


class RetryLaterError(ProblemError):
    """Nothing is wrong with the request, but this process can't serve it now."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(503, code, detail)

    def response(self, headers: Mapping[str, str] | None = None) -> Response:
        return super().response({**(headers or {}), "Retry-After": str(_RETRY_SECONDS)})
