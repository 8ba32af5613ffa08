"""`tailquote models delete`, `jobs list`, `jobs delete` and `deletions`"""

from typing import TYPE_CHECKING, Annotated

import typer

from app.commands.flags.general import Json
from app.commands.output import print_json, print_notice, print_table, print_text
from tailquote.identity import operator_name

if TYPE_CHECKING:
    from model_registry.deletions import Deletion

jobs = typer.Typer(help="List and delete training jobs.", no_args_is_help=True)


def delete_model(
    ref: Annotated[str, typer.Argument(metavar="REF", help="NAME@VERSION, or NAME for all.")],
    all_versions: Annotated[
        bool, typer.Option("--all-versions", help="Delete the whole model, with its aliases.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Delete a version that no alias points at, or a whole model. It can't be undone."""
    from app.jobs import store
    from tailquote.settings import open_registry

    with open_registry(create=False) as registry:
        deletion = registry.delete(ref, all_versions=all_versions, by=operator_name())
        _report(deletion, as_json)
        of_model = store.list_jobs(registry.database, limit=None, model=deletion.name)
    if kept := [job.id for job in of_model if all_versions or job.version == deletion.version]:
        print_notice(
            f"These jobs stay, and their logs may quote claims: {', '.join(kept)}. "
            "Delete each with 'tailquote jobs delete ID'."
        )


@jobs.command("list")
def list_jobs(as_json: Json = False) -> None:
    """List the jobs, newest first."""
    from app.jobs import store
    from tailquote.settings import open_registry

    with open_registry(create=False) as registry:
        found = store.list_jobs(registry.database, limit=None)
    if as_json:
        print_json({"jobs": found})
    elif not found:
        print_text("There are no jobs.")
    else:
        headings = ["Id", "Submitted (UTC)", "State", "Model", "Version", "File"]
        rows = [
            (j.id, f"{j.created_at:%Y-%m-%d %H:%M}", j.state, j.model, j.version, j.dataset_name)
            for j in found
        ]
        print_table("", headings, rows, numeric=["Version"])


@jobs.command("delete")
def delete_job(id: Annotated[str, typer.Argument(metavar="ID")], as_json: Json = False) -> None:
    """Delete a job that has ended, with its log. Its version and its data set stay."""
    from app.jobs import store
    from tailquote.settings import open_registry

    with open_registry(create=False) as registry:
        _report(store.delete_job(registry.database, id, operator_name()), as_json)


def deletions(as_json: Json = False) -> None:
    """List what has been deleted, and by whom. Finish erasing it, if that was held up."""
    from model_registry.deletions import erase_pending, list_deletions
    from tailquote.settings import open_registry

    with open_registry(create=False) as registry:
        is_erased = erase_pending(registry.database)
        found = list_deletions(registry.database)
    if as_json:
        print_json({"deletions": found})
    elif not found:
        print_text("Nothing has been deleted.")
    else:
        rows = [(f"{d.deleted_at:%Y-%m-%d %H:%M:%S}", _named(d), d.deleted_by) for d in found]
        print_table("", ["When (UTC)", "What", "By"], rows)
    if not is_erased:
        _warn_of_erasure()


def _report(deletion: "Deletion", as_json: bool) -> None:
    if as_json:
        print_json(vars(deletion))
    else:
        print_text(f"Deleted {_named(deletion)}.")
    if deletion.erasure_pending:
        _warn_of_erasure()


def _warn_of_erasure() -> None:
    print_notice(
        "Warning: SQLite's files may still hold what was deleted, since another program is using "
        "them or the disk is short of room. 'tailquote deletions' tries again, as a server does."
    )


def _named(deletion: "Deletion") -> str:
    if deletion.kind == "version":
        return f"{deletion.name}@{deletion.version}"
    return f"the {deletion.kind.replace('dataset', 'data set')} {deletion.name}"
