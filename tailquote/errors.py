"""The base of every error that is the user's to put right, and the one kind of warning.

This module imports nothing, so every package may import it.
"""


class TailquoteError(Exception):
    """Something for the caller to put right. The message says what, and needs no traceback."""


class ModelWarning(UserWarning):
    """Something to know before relying on a model or its figures."""
