"""Train, validate and price from Python, through the code that the commands run."""

from importlib import import_module
from typing import TYPE_CHECKING

from tailquote.own_packages import require_own

if TYPE_CHECKING:
    from tailquote.burning import burn
    from tailquote.defining import define
    from tailquote.errors import ModelWarning, TailquoteError
    from tailquote.fitting import train
    from tailquote.model import Model, load
    from tailquote.quoting.requested import Layer
    from tailquote.reinsuring import treaty
    from tailquote.reports.document import Report
    from tailquote.tariffing import tariff
    from tailquote.validating import compare, evaluate

__all__ = [
    "Layer",
    "Model",
    "ModelWarning",
    "Report",
    "TailquoteError",
    "burn",
    "compare",
    "define",
    "evaluate",
    "load",
    "tariff",
    "train",
    "treaty",
]

# Imported on first use, so that a server can import this package without loading polars.
_MODULES = {
    "Layer": "quoting.requested",
    "Model": "model",
    "ModelWarning": "errors",
    "Report": "reports.document",
    "TailquoteError": "errors",
    "burn": "burning",
    "compare": "validating",
    "define": "defining",
    "evaluate": "validating",
    "load": "model",
    "tariff": "tariffing",
    "train": "fitting",
    "treaty": "reinsuring",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if _MODULES[name] != "errors":
        for package in ("lossdist", "riskdata", "model_registry"):
            require_own(package)
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
