"""Errors in stating a curve."""

from tailquote.errors import TailquoteError


class CurveError(TailquoteError):
    """A curve's options describe no distribution. `field` is as an HTTP request has it."""

    def __init__(self, field: str, value: float | str | None, message: str, allowed: str) -> None:
        super().__init__(message)
        self.field, self.value, self.allowed = field, value, allowed
