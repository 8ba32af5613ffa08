"""`tailquote keys`"""

from typing import Annotated, Literal

import typer

from app.commands.flags.general import Json
from app.commands.output import print_json, print_notice, print_table, print_text
from tailquote.errors import TailquoteError

keys = typer.Typer(help="Make, list and revoke API keys.", no_args_is_help=True)


@keys.command()
def create(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="Who will hold it.")] = None,
    name_option: Annotated[str | None, typer.Option("--name", hidden=True)] = None,
    role: Annotated[
        Literal["price", "metrics", "quote", "admin"],
        typer.Option(
            help="price gets prices alone, and suits a rating engine. metrics reads /metrics "
            "alone. quote also sees models, and so their training claims. admin may do anything."
        ),
    ] = "quote",
    as_json: Json = False,
) -> None:
    """Make a key and print it, once. From the first key on, every caller needs one."""
    from model_registry.keys import create_key
    from tailquote.settings import open_registry

    if (name is None) == (name_option is None):
        raise TailquoteError("Give the key one name, as in 'tailquote keys create rating-engine'.")
    name = name or name_option or ""
    with open_registry() as registry:
        secret = create_key(registry.database, name, role)
    if as_json:
        print_json({"name": name, "role": role, "key": secret})
        return
    print_text(secret)
    print_notice("Keep it now: it can't be shown again. Send it as 'Authorization: Bearer KEY'.")


@keys.command("list")
def list_keys(as_json: Json = False) -> None:
    """List the keys' names and roles."""
    from model_registry.keys import read_keys
    from tailquote.settings import open_registry

    with open_registry(create=False) as registry:
        every = list(read_keys(registry.database).by_digest.values())
    if as_json:
        print_json({"keys": every})
    elif not every:
        print_text("There are no keys, so a server may listen only on loopback.")
    else:
        rows = [
            (
                key.name,
                key.role,
                *(at and f"{at:%Y-%m-%d %H:%M}" for at in (key.created_at, key.revoked_at)),
            )
            for key in every
        ]
        print_table("", ["Name", "Role", "Made (UTC)", "Revoked (UTC)"], rows)


@keys.command()
def revoke(name: Annotated[str, typer.Argument(metavar="NAME")], as_json: Json = False) -> None:
    """Withdraw a key. Running servers refuse it within 2 seconds."""
    from model_registry.keys import read_keys, revoke_key
    from tailquote.settings import open_registry

    with open_registry(create=False) as registry:
        revoke_key(registry.database, name)
        left = read_keys(registry.database).in_force
    if as_json:
        print_json({"name": name, "revoked": True})
    else:
        print_text(f"Revoked {name}.")
    if not left:
        print_notice("No key is in force, so every caller is refused until you make another.")
