"""The `tailquote` program. Commands import what is heavy as they run, so `--help` is quick."""

import atexit
import gc
import sys
from collections.abc import Sequence

import typer

from app.commands.burn import burn
from app.commands.deleting import delete_model, deletions, jobs
from app.commands.fitting.commands import register as register_fitting
from app.commands.inspect_file import inspect
from app.commands.keys import keys
from app.commands.models.acknowledge import acknowledge
from app.commands.models.define import define
from app.commands.models.exporting import export
from app.commands.models.importing import import_model
from app.commands.models.listing import list_models
from app.commands.models.moves import promote, rollback, unalias
from app.commands.models.show import show
from app.commands.output import print_notice
from app.commands.replay import replay
from app.commands.report import report
from app.commands.score import score
from app.commands.serve import serve
from app.commands.simulate import simulate
from app.commands.treaty import treaty
from app.commands.worker import worker
from tailquote.errors import TailquoteError

_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def build_cli() -> typer.Typer:
    models = typer.Typer(help="List, inspect, promote and move models.", no_args_is_help=True)
    models.command("list")(list_models)
    models.command()(show)
    models.command()(define)
    models.command()(promote)
    models.command()(rollback)
    models.command()(unalias)
    models.command()(acknowledge)
    models.command()(export)
    models.command("import")(import_model)
    models.command("delete")(delete_model)

    cli = typer.Typer(
        help="Price insurance claims by their whole distribution.",
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    cli.command()(inspect)
    register_fitting(cli)
    cli.command()(report)
    cli.command()(serve)
    cli.command()(worker)
    cli.command()(score)
    cli.command()(simulate)
    cli.command()(treaty)
    cli.command()(burn)
    cli.command()(replay)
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
        build_cli()(args=arguments, prog_name="tailquote")
    except (TailquoteError, OSError) as error:
        print_notice(f"Error: {error}")
        sys.exit(1)


if __name__ == "__main__":
    main()
