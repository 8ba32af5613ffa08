"""Adds the fitting commands to the command line."""

import typer

from app.commands.fitting.compare import compare
from app.commands.fitting.evaluate import evaluate
from app.commands.fitting.generate import generate
from app.commands.fitting.train import train


def register(cli: typer.Typer) -> None:
    cli.command()(train)
    cli.command()(compare)
    cli.command()(evaluate)
    cli.command()(generate)
