"""Errors raised by the mathematics."""

from tailquote.errors import TailquoteError


class DistributionError(TailquoteError, ValueError):
    """A distribution was given, or asked for, something that has no meaning."""


class GridError(DistributionError):
    """A year's loss to a layer can't be computed accurately on any grid that is allowed."""
