"""The `tailquote` program. Commands import what is heavy as they run, so `--help` is quick."""

import atexit
import gc
import sys
from collections.abc import Sequence
from importlib.metadata import version
from typing import Annotated

import typer

from app.commands.burn import burn
from app.commands.deleting import delete_model, deletions, jobs
from app.commands.fitting.check_gpu import check_gpu
from app.commands.fitting.compare import compare
from app.commands.fitting.evaluate import evaluate
from app.commands.fitting.generate import generate
from app.commands.fitting.train import train
from app.commands.flags.groups import with_flag_groups
from app.commands.inspect_file import inspect
from app.commands.keys import keys
from app.commands.models.acknowledge import acknowledge
from app.commands.models.define import define
from app.commands.models.exporting import export
from app.commands.models.importing import import_model
from app.commands.models.listing import list_models
from app.commands.models.moves import promote, rollback, unalias
from app.commands.models.show import show
from app.commands.output import print_notice, print_text
from app.commands.replay import replay
from app.commands.report import report
from app.commands.score import score
from app.commands.serve import serve
from app.commands.simulate import simulate
from app.commands.tariff import tariff
from app.commands.treaty import treaty
from app.commands.worker import worker
from tailquote.errors import TailquoteError
from tailquote.messages import as_flag, spelled, spelling

_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def _print_version(is_asked: bool) -> None:
    if is_asked:
        print_text(f"tailquote {version('tailquote')}")
        raise typer.Exit


_VERSION = typer.Option(
    "--version", callback=_print_version, is_eager=True, help="Print the release."
)


def _options(_: Annotated[bool, _VERSION] = False) -> None:
    """Price insurance claims by their whole distribution."""


def build_cli(first_word: str | None = None) -> typer.Typer:
    """The program. Given its first word, it has the terms' flags for that command alone."""
    models = typer.Typer(help="List, inspect, promote and move models.", no_args_is_help=True)
    models.command("list")(list_models)
    models.command()(show)
    models.command()(with_flag_groups(define))
    models.command()(promote)
    models.command()(rollback)
    models.command()(unalias)
    models.command()(acknowledge)
    models.command()(export)
    models.command("import")(import_model)
    models.command("delete")(delete_model)

    cli = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for command in (inspect, train, compare, evaluate, score, simulate, tariff, treaty, burn):
        cli.command()(with_flag_groups(command, is_run=first_word in (None, command.__name__)))
    for plain in (generate, report, serve, worker, replay, check_gpu):
        cli.command()(plain)
    cli.add_typer(models, name="models")
    cli.add_typer(keys, name="keys")
    cli.add_typer(jobs, name="jobs")
    cli.command()(deletions)
    return cli


def main(arguments: Sequence[str] | None = None) -> None:
    """The one place where an error becomes a message and an exit code."""
    # Importing makes a million objects and no garbage, so at Python's 700 a fifth of it is wasted.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # Spares the last collection.
    try:
        with spelling(as_flag):
            words = sys.argv[1:] if arguments is None else arguments
            build_cli(next((x for x in words if x != "--"), None))(
                args=words, prog_name="tailquote"
            )
    except (TailquoteError, OSError) as error:
        print_notice(spelled(f"Error: {error}", as_flag))
        sys.exit(1)


if __name__ == "__main__":
    main()
