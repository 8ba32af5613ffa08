"""The one place where an exception becomes a problem document."""

import logging
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from app.api.errors.field_errors import bad_reference
from app.api.errors.problem import Fault, ProblemError
from app.api.errors.without_data import ROLE, without_training_data
from app.jobs.errors import ConflictError, JobError, MistakeError, NotFoundError
from model_registry.errors import (
    AcknowledgementError,
    CorruptBundleError,
    DatabaseUnavailableError,
    DiskFullError,
    InUseError,
    InvalidReferenceError,
    RegistryError,
    UnknownReferenceError,
)
from riskdata.errors import DataError, TooLargeError
from riskdata.text import cut
from tailquote.errors import FaultError
from tailquote.quoting.errors import PricingError, UnanswerableError

logger = logging.getLogger(__name__)

FORESEEN = (
    ProblemError,
    RegistryError,
    JobError,
    PricingError,
    FaultError,
    DataError,
    RequestValidationError,
    HTTPException,
)


def handle_errors(api: FastAPI) -> None:
    # Starlette treats `Exception` apart: it sends our answer, and then logs the traceback.
    for kind in (*FORESEEN, Exception):
        api.add_exception_handler(kind, answer)


async def answer(request: Request, error: Exception) -> Response:
    headers = error.headers if isinstance(error, HTTPException) else None
    problem = problem_of(request, error)
    if request.scope.get(ROLE) == "price":
        problem.problem = without_training_data(problem.problem)
    if not isinstance(error, FORESEEN):
        # The server closes the connection after this reply, so a client must not use it again.
        headers = {"Connection": "close"}
    return problem.response(headers)


def problem_of(request: Request, error: Exception) -> ProblemError:
    message = str(error)
    match error:
        case ProblemError():
            return error
        case UnknownReferenceError() | InvalidReferenceError():
            return bad_reference(error, "ref")
        case FaultError() | AcknowledgementError() | MistakeError():
            value = cut(error.value) if isinstance(error.value, str) else error.value
            fault = Fault(field=error.field, value=value, message=message, allowed=error.allowed)
            if isinstance(error, MistakeError):
                status = 404 if isinstance(error, NotFoundError) else 422
                return ProblemError(status, error.code, message, [fault])
            if isinstance(error, UnanswerableError):
                return ProblemError.invalid("unanswerable", [fault])
            return ProblemError.invalid("invalid_request", [fault])
        case ConflictError() | InUseError():
            return ProblemError(409, error.code, message)
        case TooLargeError():
            fault = Fault(field="file", message=message, allowed="a table within the limits")
            return ProblemError(413, "file_too_large", message, [fault])
        case DataError():
            fault = Fault(field="file", message=message, allowed="a table that can be read")
            return ProblemError(422, "invalid_file", message, [fault])
        case RequestValidationError():
            faults = [
                Fault(field=str(each["loc"][-1]), message=f"{each['msg']}.", allowed=each["msg"])
                for each in error.errors()
            ]
            return ProblemError.invalid("invalid_request", faults)
        case CorruptBundleError():
            return ProblemError(503, "model_unavailable", message)
        case DatabaseUnavailableError():
            logger.error("%s", message)  # It names the database, which is no caller's business.
            state = "has a full disk" if isinstance(error, DiskFullError) else "can't be reached"
            detail = f"The registry's database {state}. Models in memory still quote."
            return ProblemError(503, "database_unavailable", detail)
        case PricingError():
            logger.error("%s", message)
            return ProblemError(500, "pricing_failed", message)
        case HTTPException():
            status = HTTPStatus(error.status_code)
            detail = f"{request.method} {request.url.path[:200]}: {error.detail}."
            if error.headers and "Allow" in error.headers:
                detail += f" Use {error.headers['Allow']}."
            elif status is HTTPStatus.NOT_FOUND:
                detail += " The routes are listed at /openapi.json."
            return ProblemError(status, status.name.lower(), detail)
        case _:
            return ProblemError(500, "internal_error", "The server failed. Its log has the cause.")
