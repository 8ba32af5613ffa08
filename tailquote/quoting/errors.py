"""What can go wrong once a risk has been accepted."""

from tailquote.errors import FaultError, TailquoteError


class PricingError(TailquoteError):
    """A model gave no usable figure for a risk. Nothing is quoted in its place."""


class UnanswerableError(FaultError):
    """A well-formed question that has no meaning for this model."""
