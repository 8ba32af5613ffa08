"""`tailquote models promote`, `rollback` and `unalias`: the ways to change an alias."""

from typing import TYPE_CHECKING, Annotated

import typer

from app.commands.flags.general import Json
from app.commands.output import print_json, print_text
from model_registry.references import CHAMPION, Reference
from tailquote.errors import TailquoteError
from tailquote.identity import operator_name

if TYPE_CHECKING:
    from model_registry.history import AliasMove


def promote(
    ref: Annotated[str, typer.Argument(metavar="REF", help="NAME@VERSION, NAME@ALIAS or NAME.")],
    version: Annotated[
        str | None, typer.Argument(metavar="VERSION", help="The version, after a bare NAME.")
    ] = None,
    version_option: Annotated[str | None, typer.Option("--version", hidden=True)] = None,
    alias: Annotated[str, typer.Option(help="The alias to move.")] = CHAMPION,
    as_json: Json = False,
) -> None:
    """Point an alias at a version. Running servers follow within 2 seconds."""
    from tailquote.settings import open_registry

    name, at, selector = ref.partition("@")
    chosen = {
        each for each in (selector if at else None, version, version_option) if each is not None
    }
    if len(chosen) != 1:
        raise TailquoteError(
            f"Name one version to promote, as in 'tailquote models promote {name}@2'. "
            "To move an alias other than champion, add --alias."
        )
    reference = Reference.parse(f"{name}@{chosen.pop()}")
    with open_registry(create=False) as registry:
        record = registry.catalog().resolve(reference)
        _report(registry.set_alias(record.name, alias, record.version, by=operator_name()), as_json)


def rollback(
    ref: Annotated[str, typer.Argument(metavar="NAME", help="NAME or NAME@ALIAS.")],
    alias: Annotated[str | None, typer.Option(help="The alias to move; champion if unset.")] = None,
    as_json: Json = False,
) -> None:
    """Undo an alias's latest promotion. Repeat it to go further back."""
    from tailquote.settings import open_registry

    reference = Reference.parse(ref)
    if isinstance(reference.selector, int):
        raise TailquoteError(
            f"A rollback takes no version. Use 'tailquote models rollback {reference.name}' to "
            f"undo the latest promotion, or 'tailquote models promote {ref}' to go to that version."
        )
    if "@" in ref and alias not in (None, reference.selector):
        raise TailquoteError(f"{ref} and --alias {alias} name different aliases. Give one.")
    with open_registry(create=False) as registry:
        moved = reference.selector if alias is None else alias
        _report(registry.rollback(reference.name, moved, by=operator_name()), as_json)


def unalias(
    ref: Annotated[str, typer.Argument(metavar="NAME@ALIAS")], as_json: Json = False
) -> None:
    """Remove any alias but the champion. Its version and its history stay."""
    from tailquote.settings import open_registry

    reference = Reference.parse(ref)
    if "@" not in ref or isinstance(reference.selector, int):
        raise TailquoteError(
            f"Name the alias to remove, as in 'tailquote models unalias {reference.name}@trial'."
        )
    with open_registry(create=False) as registry:
        move = registry.remove_alias(reference.name, reference.selector, by=operator_name())
    if as_json:
        print_json(vars(move))
    else:
        print_text(f"Removed the alias {ref}, which was version {move.version}.")


def _report(move: "AliasMove", as_json: bool) -> None:
    from tailquote.model_views import AliasChange

    if as_json:
        print_json(AliasChange.of(move))
    elif move.previous_version == move.version:
        print_text(f"{move.name}@{move.alias} is already version {move.version}.")
    else:
        before = f" (it was {move.previous_version})" if move.previous_version else ""
        print_text(f"{move.name}@{move.alias} is now version {move.version}{before}.")
