"""Adds the fitting commands to the command line."""

import typer


def register(cli: typer.Typer) -> None:
    """Add each command of this package."""
