"""`tailquote evaluate`"""

from typing import TYPE_CHECKING, Any

from app.commands.fitting.claims_file import read_claims, with_file_flags
from app.commands.flags import fitting, general
from app.commands.flags.columns import ColumnFlags
from app.commands.flags.files import JoinFlags, ReadFlags
from app.commands.flags.groups import with_flag_groups
from app.commands.output import (
    format_value,
    print_balance,
    print_json,
    print_notice,
    print_table,
    print_text,
)
from tailquote.errors import TailquoteError
from tailquote.own_packages import importing_training

if TYPE_CHECKING:
    from model_registry.manifest import Manifest
    from training.validation.evaluate import Evaluation


@with_flag_groups
def evaluate(
    ref: general.Ref,
    file: fitting.File,
    *,
    columns: ColumnFlags,
    strict: fitting.Strict = False,
    unknown_levels: general.UnknownLevels = "error",
    join: JoinFlags,
    reading: ReadFlags,
    as_json: general.Json = False,
) -> None:
    """Score a stored version on new claims.

    The columns are those that it was trained with, unless a flag names another, or none with "".
    """
    from tailquote.settings import open_registry

    with open_registry(create=False) as registry:
        model = registry.load(ref)
    if model.bundle.manifest.curve:
        raise TailquoteError(
            f"{model.name}@{model.version} is a stated curve, and only a fitted version can be "
            "evaluated. To test the curve, set its prices beside those of a model of these claims."
        )
    with importing_training():
        from training.validation.evaluate import evaluate_version, stored_config

        given = _on_its_prices(model.bundle.manifest, fitting.given(columns, strict=strict))
        stored = stored_config(model.bundle.manifest, given, with_policies=bool(join.policies))
        config = with_file_flags(stored, reading)
        table = read_claims(file, config, join)
        result = evaluate_version(model.predictor(), table, config, unknown_levels)
    if as_json:
        print_json({"model": {"name": model.name, "version": model.version}, **vars(result)})
    else:
        print_text(f"{model.name}@{model.version} on {result.rows:,} rows of {table.name}")
        _print_evaluation(result)


def _on_its_prices(manifest: "Manifest", given: dict[str, Any]) -> dict[str, Any]:
    """The flags, such that new claims are indexed and cut as an indexed version's own were."""
    if manifest.as_at is None:
        return given
    indexing = ("date", "index", "as_at")
    if any(given.get(name) == "" for name in indexing):
        return given | dict.fromkeys(indexing, "")
    if given.get("as_at", str(manifest.as_at)) != str(manifest.as_at):
        raise TailquoteError(
            f"The model is at the prices of {manifest.as_at}, so --as-at can't be another date."
        )
    # Later years have a lower indexed threshold, and so claims that the model knows nothing of.
    if manifest.config.get("truncation") and manifest.family.given_above:
        return {"above": manifest.family.given_above} | given
    return given


def _print_evaluation(result: "Evaluation") -> None:
    for note in result.notes:
        print_text(f"Note: {note}")
    print_balance(result.balance)
    columns = ["Value", "Standard error", "At training"]
    rows = [
        (each.name, each.value, each.standard_error, each.at_training) for each in result.scores
    ]
    print_table("Scores", ["Score", *columns], rows, numeric=columns)
    if result.layers:
        observed = "Observed, part modelled" if result.balance.modelled_share else "Observed"
        columns = ["Claims", observed, "Standard error", "Fitted"]
        layers = [
            (
                f"{format_value(x.limit)} xs {format_value(x.attachment)}",
                x.claims,
                x.observed,
                x.standard_error,
                x.fitted,
            )
            for x in result.layers
        ]
        print_table("Cost of each layer, per claim", ["Layer", *columns], layers, numeric=columns)
    for warning in result.warnings:
        print_notice(f"Warning: {warning.message}")
