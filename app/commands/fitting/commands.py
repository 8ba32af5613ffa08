"""Adds the fitting commands to the command line."""

import typer

from app.commands.fitting.generate import generate
from app.commands.fitting.train import train


def register(cli: typer.Typer) -> None:
    cli.command()(train)
    cli.command()(generate)
