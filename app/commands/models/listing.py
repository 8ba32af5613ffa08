"""`tailquote models list`"""

from app.commands.flags.general import Json
from app.commands.output import print_json, print_table, print_text


def list_models(as_json: Json = False) -> None:
    """List every model's versions and aliases."""
    from tailquote.model_views import ModelList
    from tailquote.settings import open_registry

    with open_registry(create=False) as registry:
        catalog = registry.catalog()
    if as_json:
        print_json(ModelList.of(catalog))
    elif not catalog.models:
        print_text("There are no models yet. Add one with 'tailquote train'.")
    else:
        rows = [
            (
                model.name,
                number,
                record.kind,
                ", ".join(model.aliases_of(number)),
                f"{record.created_at:%Y-%m-%d %H:%M}",
            )
            for model in catalog.models.values()
            for number, record in model.versions.items()
        ]
        columns = ["Model", "Version", "Kind", "Aliases", "Published (UTC)"]
        print_table("", columns, rows, numeric=["Version"])
