"""Errors raised by the mathematics."""


class DistributionError(ValueError):
    """A distribution was given, or asked for, something that has no meaning."""
