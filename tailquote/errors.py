"""The one error and the one warning that a notebook meets."""

from collections.abc import Iterator
from contextlib import contextmanager

from tailquote.named_errors import NAMED_ERRORS


class TailquoteError(Exception):
    """Something for the caller to put right. The message says what."""


class ModelWarning(UserWarning):
    """Something to know before relying on a model or its figures."""


@contextmanager
def as_one_error() -> Iterator[None]:
    try:
        yield
    except NAMED_ERRORS as error:
        raise TailquoteError(str(error)) from None
