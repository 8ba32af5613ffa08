"""The error that a command raises for a user's mistake."""


class CommandError(Exception):
    """Its message is shown as it is, with no traceback."""
