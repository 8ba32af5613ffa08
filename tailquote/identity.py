"""Who is running the command, for the history of aliases."""

import getpass


def operator_name() -> str:
    try:
        return f"user:{getpass.getuser()}"
    except (KeyError, OSError):  # A container may run under a number with no name.
        return "user:unknown"
