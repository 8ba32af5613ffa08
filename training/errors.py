"""Why a model could not be fitted or published. Messages are ready to show."""

from tailquote.errors import TailquoteError


class TrainingError(TailquoteError):
    """The base of all errors raised by training."""


class ConfigError(TrainingError):
    """An option is unknown, out of range, or not supported beside another."""


class BookError(TrainingError):
    """The claims can't support the fit that was asked for."""


class ExportError(TrainingError):
    """The exported model is not the fitted one, or gives no valid distribution."""


class OutOfMemoryError(TailquoteError):
    """The fit is too large for the machine. No other candidate is tried in its place."""
