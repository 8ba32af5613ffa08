"""What can go wrong once a risk has been accepted."""

from tailquote.errors import TailquoteError


class PricingError(TailquoteError):
    """A model gave no usable figure for a risk. Nothing is quoted in its place."""


class UnanswerableError(TailquoteError):
    """A well-formed question that has no meaning for this model."""

    def __init__(self, field: str, value: float | None, message: str, allowed: str) -> None:
        super().__init__(message)
        self.field, self.value, self.allowed = field, value, allowed
