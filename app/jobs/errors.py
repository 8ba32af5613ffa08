"""What can go wrong with a job or a data set. Every message is ready to show."""

from riskdata.text import cut
from tailquote.errors import TailquoteError


class JobError(TailquoteError):
    """The base of the errors that jobs raise on purpose."""


class MistakeError(JobError):
    """A field of a request is wrong."""

    def __init__(self, code: str, message: str, *, field: str, value: object, allowed: str) -> None:
        super().__init__(message)
        self.code = code
        self.field = field
        self.value = None if value is None else cut(str(value))
        self.allowed = allowed


class NotFoundError(MistakeError):
    """An id names no job, or no data set."""


class ConflictError(JobError):
    """The request is well formed, but a job's state rules it out."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


class FitError(JobError):
    """The data or the configuration can't give a model, so trying again would not help."""
