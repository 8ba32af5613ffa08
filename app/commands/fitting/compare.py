"""`tailquote compare`"""

import shlex
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.commands.fitting.claims_file import read_claims, with_file_flags
from app.commands.flags import fitting, general
from app.commands.flags.columns import ColumnFlags
from app.commands.flags.files import JoinFlags, ReadFlags
from app.commands.flags.groups import with_flag_groups
from app.commands.output import print_json, print_notice, print_table, print_text
from tailquote.errors import TailquoteError
from tailquote.own_packages import importing_training
from tailquote.progress import progress_bar
from tailquote.reports.axes import compact

if TYPE_CHECKING:
    from training.metrics.layers import LayerAccuracy
    from training.validation.cross_validation import Leaderboard, PairedScore

_HEADLINE = ("binned_log_score", "tail_log_score", "log_crps")
# As many as fit in 80 columns.
_MODELS_ACROSS = 3


@with_flag_groups
def compare(
    file: fitting.File,
    *,
    columns: ColumnFlags,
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
    seed: fitting.Seed = None,
    device: fitting.Device = None,
    config: fitting.Config = None,
    strict: fitting.Strict = False,
    join: JoinFlags,
    reading: ReadFlags,
    as_json: general.Json = False,
) -> None:
    """Cross-validate kinds of model on the same folds, and rank them. Nothing is published."""

    with importing_training(), progress_bar() as progress:
        from training.config import load_config, read_settings
        from training.kinds.table import KINDS
        from training.validation.cross_validation import cross_validate

        settings = read_settings(config) | fitting.given(
            columns, family=family, features=features, seed=seed, device=device, strict=strict
        )
        labels = [
            label.strip() for label in [*(models or "").split(","), *(model or [])] if label.strip()
        ]
        labels = labels or [
            name
            for name, kind in KINDS.items()
            if name != "auto" and settings.get("family", kind.families[0]) in kind.families
        ]
        if not labels:
            raise TailquoteError(f"No kind has the family {settings['family']!r}.")
        configs = {
            label: with_file_flags(load_config(None, settings | _entry(label)), reading, trend)
            for label in labels
        }
        board = cross_validate(
            read_claims(file, configs[labels[0]], join), configs, folds, progress
        )
    if as_json:
        print_json(board)
    else:
        _print_board(board)


def _entry(label: str) -> dict[str, Any]:
    """The settings in `mdn family=gamma components=3`."""
    from training.config import parse_option

    try:
        kind, *words = shlex.split(label)
    except ValueError as error:
        raise TailquoteError(f"--model {label!r} can't be read: {error}.") from None
    own = dict(map(parse_option, words))
    family = {"family": own.pop("family")} if "family" in own else {}
    return {"model": kind, "options": own, **family}


def _print_board(board: "Leaderboard") -> None:
    for note in board.notes:
        print_text(f"Note: {note}")
    ranked = [entry for entry in board.entries if entry.failure is None]
    found = [{score.name: score for score in entry.scores} for entry in ranked]
    names = list(dict.fromkeys(name for scores in found for name in scores))
    first = [name for name in names if name in _HEADLINE] or [board.ranked_by]
    title = f"{board.folds}-fold cross-validation on {board.rows:,} rows; lower is better"
    rows = [
        [e.model, *(_with_gap(own[name]) for name in first)]
        for e, own in zip(ranked, found, strict=True)
    ]
    print_table(title, ["Model", *first], rows)
    print_text(
        "In brackets: the gap to the best, and its standard error. Under two errors is noise."
    )

    rest = [name for name in names if name not in first]
    others = [
        [
            e.model,
            *(_short(own[name].value if name in own else None) for name in rest),
            f"{e.fit_seconds:.1f}",
        ]
        for e, own in zip(ranked, found, strict=True)
    ]
    columns = [name.replace("_", " ") for name in (*rest, "seconds")]
    print_table("Other scores", ["Model", *columns], others, numeric=columns)
    if ranked[0].layers:
        _print_accuracy("Limited means", {e.model: e.limited_means for e in ranked})
        _print_accuracy("Layers", {e.model: e.layers for e in ranked})
        print_text(
            "Above 1, the model is too cheap. ± is a standard error, unreliable with few claims."
        )
    for warning in board.warnings:
        print_notice(f"Warning: {warning.message}")
    for entry in board.entries[len(ranked) :]:
        print_notice(f"Warning: {entry.model} could not be fitted. {entry.failure}")


def _print_accuracy(title: str, towers: Mapping[str, Sequence["LayerAccuracy"]]) -> None:
    title, models = f"{title}: actual over expected, out of fold", list(towers)
    for first in range(0, len(models), _MODELS_ACROSS):
        shown = models[first : first + _MODELS_ACROSS]
        rows = [
            [
                f"{compact(layers[0].limit)} xs {compact(layers[0].attachment)}",
                f"{layers[0].claims:,}",
                *map(_with_error, layers),
            ]
            for layers in zip(*(towers[model] for model in shown), strict=True)
        ]
        columns = ["Claims", *shown]
        print_table("" if first else title, ["Layer", *columns], rows, numeric=columns)


def _with_error(layer: "LayerAccuracy") -> str:
    ratio = layer.actual_to_expected
    if ratio is None or ratio > 100:
        return "over 100" if layer.observed else "-"
    return f"{ratio:.2f} ± {layer.standard_error:.2f}"


def _with_gap(score: "PairedScore") -> str:
    if score.value is None:
        return "-"
    return f"{score.value:.4f} " + (
        f"(+{score.gap:.4f} ± {score.gap_error:.4f})" if score.gap else "(best)"
    )


def _short(value: float | None) -> float | None:
    return value and float(f"{value:.4g}")
