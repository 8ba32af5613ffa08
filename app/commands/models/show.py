"""`tailquote models show`"""

import json
from typing import TYPE_CHECKING

from app.commands.flags.general import Json, Ref
from app.commands.output import (
    print_json,
    print_metrics,
    print_reconciliation,
    print_table,
    print_text,
)
from tailquote.tables.cells import format_value

if TYPE_CHECKING:
    from model_registry.manifest import Manifest
    from riskdata.schema import Feature
    from tailquote.model_views import ModelDetail

_MOST_LEVELS = 12


def show(ref: Ref, as_json: Json = False) -> None:
    """Show a version's factors, scores and alias history."""
    from model_registry.references import Reference
    from tailquote.model_views import ModelDetail
    from tailquote.settings import open_registry

    reference = Reference.parse(ref)
    with open_registry(create=False) as registry:
        model = registry.catalog().model(reference.name)
        record = model.select(reference.selector)
        manifest = registry.load_version(record).bundle.manifest
        history = registry.history(model.name)
    detail = ModelDetail.describing(model, record, manifest)
    if as_json:
        print_json({**dict(detail), "alias_history": history})
        return
    _print_version(detail, manifest)
    print_table(
        "Alias history",
        ["When (UTC)", "Alias", "Action", "From", "To", "By"],
        [
            (
                f"{m.moved_at:%Y-%m-%d %H:%M:%S}",
                m.alias,
                m.action,
                m.previous_version,
                None if m.action == "remove" else m.version,
                m.moved_by,
            )
            for m in history
        ],
        numeric=["From", "To"],
    )


def _print_version(detail: "ModelDetail", manifest: "Manifest") -> None:
    data, schema = detail.data, detail.feature_schema
    aliases = ", ".join(f"{each.alias} = {each.version}" for each in detail.aliases)
    print_text(f"{detail.name}@{detail.version}: {detail.kind} for the {detail.quantity} of claims")
    if detail.curve:
        print_text(f"Stated as {detail.curve.in_words}")
    else:
        print_text(f"Fitted to {data.target!r} in {data.rows:,} rows of {data.file}")
    if detail.as_at:
        print_text(f"Amounts are at the prices of {detail.as_at}")
    if detail.development:
        print_text(f"Claims are {detail.development.basis}. {detail.development.in_words}")
    print_text(f"Published {detail.created_at:%Y-%m-%d %H:%M} UTC, checksum {detail.checksum}")
    print_text(f"Versions: {len(detail.versions)}. Aliases: {aliases}.")
    print_reconciliation(manifest)
    if table := detail.options.get("table") if detail.curve else None:
        ilfs = [(row["limit"], row["factor"]) for row in table]
        print_table("ILFs", ["Limit", "Factor"], ilfs, numeric=["Limit", "Factor"])
    if schema.features:
        print_table(
            "Rating factors",
            ["Factor", "Kind", "Values", "Null allowed"],
            [
                (
                    f.name,
                    f.kind,
                    _values(f, is_stated=bool(detail.curve)),
                    "yes" if f.nullable else "no",
                )
                for f in schema.features
            ],
        )
    if schema.left_out:
        rows = [(column.name, column.reason) for column in schema.left_out]
        print_table("Columns left out", ["Column", "Why"], rows)
    print_text(f"\nExample risk: {json.dumps(detail.example_risk, ensure_ascii=False)}")
    print_metrics(manifest)
    if detail.coefficients:
        terms = [(each.parameter, each.term, each.estimate) for each in detail.coefficients]
        print_table("Coefficients", ["Parameter", "Term", "Estimate"], terms, numeric=["Estimate"])
    if detail.interactions:
        pairs = [(each.first, each.second, each.strength) for each in detail.interactions]
        print_table("Interactions", ["Factor", "With", "Strength"], pairs, numeric=["Strength"])
    for note in detail.notes:
        print_text(f"\nNote: {note.message}")
    for warning in detail.warnings:
        print_text(f"\nWarning: {warning.message} [{warning.code}]")
        for each in detail.acknowledgements:
            if each.code == warning.code:
                print_text(each.in_words)


def _values(feature: "Feature", *, is_stated: bool) -> str:
    if feature.kind == "numeric":
        if is_stated:
            return "any amount above 0"
        ends = (feature.minimum, feature.maximum)
        return " to ".join(format_value(feature.as_given(end)) for end in ends)
    levels = feature.levels + feature.pooled
    rest = f" and {len(levels) - _MOST_LEVELS:,} more" if len(levels) > _MOST_LEVELS else ""
    return ", ".join(levels[:_MOST_LEVELS]) + rest
