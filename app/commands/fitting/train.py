"""`tailquote train`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.commands.flags import fitting, general
from app.commands.flags.files import JoinFlags, ReadFlags
from app.commands.output import (
    print_json,
    print_metrics,
    print_published,
    print_reconciliation,
    print_text,
    print_warnings,
)
from tailquote.own_packages import importing_training

if TYPE_CHECKING:
    from model_registry.manifest import Manifest

_OF_THE_GRAPHS = {"family", "anchor_family", "replicate_families", "alternatives", "checksums"}


def train(
    file: fitting.File,
    name: Annotated[str, typer.Option(help="The model that this becomes a version of.")],
    *,
    columns: fitting.ColumnFlags,
    model: Annotated[
        str | None,
        typer.Option(
            metavar="KIND",
            help="auto (the default), glm, gamlss, spliced, cann, mdn, ddr, drn or flow.",
        ),
    ] = None,
    family: fitting.Family = None,
    features: fitting.Features = None,
    trend: fitting.Trend = None,
    rules: fitting.RuleFlags,
    option: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="An option of the kind. Repeat for more."),
    ] = None,
    holdout: Annotated[
        float | None, typer.Option(help="The share of rows to score on; 0.2 if unset, 0 for none.")
    ] = None,
    holdout_by: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="Score on the latest rows by this date or year."),
    ] = None,
    bootstrap: Annotated[
        int | None, typer.Option(metavar="N", help="Also store N refits, 19 or more, for ranges.")
    ] = None,
    seed: fitting.Seed = None,
    device: fitting.Device = None,
    promote: Annotated[bool, typer.Option("--promote", help="Make it the champion.")] = False,
    config: fitting.Config = None,
    strict: fitting.Strict = False,
    join: JoinFlags,
    levels: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Levels to accept in quotes, even with no claim."),
    ] = None,
    reading: ReadFlags,
    as_json: general.Json = False,
) -> None:
    """Fit a model to a file of claims, and publish it as a new version."""
    from tailquote.fitting import fit_version

    with importing_training():
        from training.config import parse_option

    given = fitting.given(
        columns,
        model=model,
        family=family,
        features=features,
        holdout=holdout,
        holdout_by=holdout_by,
        seed=seed,
        bootstrap=bootstrap,
        device=device,
        strict=strict,
        options=dict(map(parse_option, option or [])),
        file=reading,
        **rules.settings(),
    )
    published, manifest = fit_version(
        file, name, given, join.join(levels), config, trend, promote=promote
    )

    if as_json:
        label = {"name": published.name, "version": published.version, "aliases": published.aliases}
        print_json(label | manifest.model_dump(exclude=_OF_THE_GRAPHS))
        return
    _print_fit(manifest)
    print_published("\nPublished", published)


def _print_fit(manifest: "Manifest") -> None:
    data, schema = manifest.data, manifest.feature_schema
    print_text(f"Fitted {manifest.kind} to {data.target!r} in {data.rows:,} rows of {data.file}.")
    print_reconciliation(manifest)
    if manifest.family.is_count:
        above = manifest.counts_above
        which = (
            "all claims; if not, set --counts-above"
            if above is None
            else f"those above {above:,.15g}"
        )
        print_text(f"The counts are taken to be of {which}.")
    for kind in ("numeric", "categorical"):
        if names := [feature.name for feature in schema.features if feature.kind == kind]:
            print_text(f"{kind.capitalize()} factors: {', '.join(names)}")
    if schema.sum_insured:
        print_text(f"No claim exceeds its {schema.sum_insured!r}, which every quote must give.")
    for rule in schema.rules:
        print_text(rule.in_words)
    for column in schema.left_out:
        print_text(f"Left out {column.name!r}: {column.reason}")
    for note in (*data.notes, *schema.notes, *(note.message for note in manifest.notes)):
        print_text(f"Note: {note}")
    if manifest.metrics.scores and (dates := manifest.config.get("holdout_by")):
        print_text(f"The held-out rows are the latest by {dates!r}.")
    print_metrics(manifest)
    print_warnings(each.message for each in manifest.warnings)
