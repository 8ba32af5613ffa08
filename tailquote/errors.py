"""The base of every error that is the user's to put right, and the one kind of warning.

This module imports nothing, so every package may import it.
"""


class TailquoteError(Exception):
    """Something for the caller to put right. The message says what, and needs no traceback.

    Example:
        try:
            model = tailquote.load("bi@7")
        except tailquote.TailquoteError as error:
            print(error)
    """

    def __reduce__(self) -> tuple[object, ...]:
        # A process pool pickles errors. By default that calls the class with the message alone,
        # which fails for a subclass that takes more, and breaks the pool.
        return _without_init, (type(self), self.args), vars(self)


class FaultError(TailquoteError):
    """An error in one `field`, as a request names it, with what it held and what is `allowed`."""

    def __init__(self, field: str, value: object, message: str, allowed: str) -> None:
        super().__init__(message)
        self.field, self.value, self.allowed = field, value, allowed


class ModelWarning(UserWarning):
    """Something to know before relying on a model or its figures.

    Example:
        warnings.simplefilter("error", tailquote.ModelWarning)  # Stop at the first one.
    """


def _without_init(kind: type[TailquoteError], args: tuple[object, ...]) -> TailquoteError:
    return kind.__new__(kind, *args)
