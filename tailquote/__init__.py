"""Train, load and quote from a notebook, through the code that the command line runs."""

from app.quoting.measures import Layer
from tailquote.errors import ModelWarning, TailquoteError
from tailquote.fitting import train
from tailquote.model import Model, load

__all__ = ["Layer", "Model", "ModelWarning", "TailquoteError", "load", "train"]
