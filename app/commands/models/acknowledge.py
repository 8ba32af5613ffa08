"""`tailquote models acknowledge`"""

from typing import Annotated

import typer

from app.commands.flags.general import Json, Ref
from app.commands.output import print_json, print_text
from model_registry.references import Reference
from tailquote.identity import operator_name


def acknowledge(
    ref: Ref,
    code: Annotated[str, typer.Argument(metavar="CODE", help="As `models show` gives it.")],
    reason: Annotated[str, typer.Option(help="Why the version may be priced from all the same.")],
    as_json: Json = False,
) -> None:
    """Take a training warning out of one version's prices. It stays on the model."""
    from tailquote.model_views import WarningAcknowledged
    from tailquote.settings import open_registry

    with open_registry(create=False) as registry:
        record = registry.catalog().resolve(Reference.parse(ref))
        made = registry.acknowledge(str(record), code, reason, by=operator_name())
    if as_json:
        print_json(WarningAcknowledged.of(record, made))
    else:
        when = "already" if made in record.acknowledgements else "now"
        print_text(f"{code} is {when} left out of the prices of {record}. {made.in_words}")
