"""`tailquote compare`"""

from typing import Annotated

import typer

from app.commands.flags import fitting, general
from app.commands.flags.files import JoinFlags, ReadFlags
from app.commands.output import print_json, print_result


def compare(
    file: fitting.File,
    *,
    columns: fitting.ColumnFlags,
    models: Annotated[
        str | None,
        typer.Option(metavar="A,B,C", help="Kinds at their defaults. All but auto if unset."),
    ] = None,
    model: Annotated[
        list[str] | None,
        typer.Option(
            metavar="'KIND NAME=VALUE ...'",
            help="A kind with a family or options. Repeat for more.",
        ),
    ] = None,
    folds: Annotated[int, typer.Option(min=2, max=20)] = 5,
    family: fitting.Family = None,
    features: fitting.Features = None,
    trend: fitting.Trend = None,
    rules: fitting.RuleFlags,
    seed: fitting.Seed = None,
    device: fitting.Device = None,
    config: fitting.Config = None,
    strict: fitting.Strict = False,
    join: JoinFlags,
    reading: ReadFlags,
    as_json: general.Json = False,
) -> None:
    """Cross-validate kinds of model on the same folds, and rank them. Nothing is published."""
    from tailquote.validating import compare as cross_validate

    given = fitting.given(
        columns,
        family=family,
        features=features,
        seed=seed,
        device=device,
        strict=strict,
        **rules.settings(),
    )
    board = cross_validate(
        file,
        models=[*(models or "").split(","), *(model or [])],
        folds=folds,
        trend=trend,
        config=config,
        file=reading,
        **vars(join),
        **given,
    )
    (print_json if as_json else print_result)(board)
