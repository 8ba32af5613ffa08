"""`compare` and `evaluate`, for Python and the commands. They import PyTorch only when run."""

import shlex
from collections.abc import Iterable, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any, Literal

import numpy as np

from lossdist.arrays import FloatArray
from model_registry.manifest import Manifest
from riskdata.columns.settings import ColumnSettings
from riskdata.encoding.encoder import UnknownLevels
from riskdata.table import Table
from tailquote.arguments import as_path, as_texts, check_names, whole_number
from tailquote.atomic_file import whole_file
from tailquote.claims_source import Join
from tailquote.declaring import stated
from tailquote.errors import TailquoteError
from tailquote.fitting import ConfigFile, training_config, with_target
from tailquote.messages import mention, spelled
from tailquote.model import Model, as_model, named
from tailquote.own_packages import importing_training
from tailquote.progress import progress_bar
from tailquote.python_calls import for_python, warn
from tailquote.quoting.frequency_severity import NamedModel, check_pairing
from tailquote.quoting.terms import Basis
from tailquote.review.priced_rows import ObservedRows
from tailquote.review.reviewing import amounts_in, exposures_of, review
from tailquote.review.sheets import prices_sheet
from tailquote.scorecards import Comparison, Version, VersionEvaluation
from tailquote.treaties.downloads import tables_as_file

_OF_ROWS = (*ColumnSettings.roles(), "strict", "file")
_OF_FITS = ("family", "features", "schema", "seed", "device")
_OF_RULES = ("increasing", "decreasing", "order", "offset", "relativities")


@for_python(reading="file")
def compare(
    claims: Any,
    *,
    target: str | None = None,
    models: str | Iterable[str] = (),
    folds: int = 5,
    trend: str | None = None,
    config: ConfigFile = None,
    policies: Any = None,
    key: str | Sequence[str] | None = None,
    policies_sheet: str | None = None,
    amounts: str | None = None,
    **settings: Any,
) -> Comparison:
    """Cross-validate kinds of model on the same folds, and rank them. Nothing is published.

    Args:
        claims: A pandas frame, a polars frame or a file's path, as `train` takes.
        target: The column of claim amounts or, with `family="poisson"`, of claim counts.
        models: Each a kind, with any family and options: "glm", or "mdn components=3". By default,
            every kind but "auto".
        folds: From 2 to 20. Each model is fitted once for each.
        trend: A column of dates to use as a factor too.
        config: The path of a TOML file of settings. Arguments override it.
        policies: A frame or a file of policies, to join to the claims.
        key: The column or columns to join on.
        policies_sheet: The sheet of `policies`, if that is a workbook.
        amounts: With `policies` and `counts_above`, the column of the claims' amounts.
        **settings: Those of `train` that describe the rows, such as `weight` and `censored`; its
            rules, such as `increasing`; and `family`, `features`, `schema`, `file`, `strict`,
            `seed` and `device`.

    Returns:
        The fields of `tailquote compare --json`. Its `entries` come best first, each with its
        `scores` and `layers`. It prints as the command's tables, in a notebook too.

    Raises:
        TailquoteError: A setting or the data is at fault, or no model could be fitted.

    Warns:
        ModelWarning: For doubts about the rows, and for each model that could not be fitted.

    Example:
        >>> kinds = ["glm family=gamma", "glm family=lognormal"]
        >>> board = tailquote.compare("water.csv", target="amount", models=kinds, folds=2)
        >>> board.entries[0].model
        'glm family=lognormal'
    """
    check_names(settings, (*_OF_ROWS, *_OF_FITS, *_OF_RULES, "models"), "setting of compare")
    folds, settings = whole_number("folds", folds, 2, 20), with_target(settings, target)
    with importing_training(), progress_bar() as progress:
        from training.config import read_settings
        from training.validation.cross_validation import cross_validate

        shared = _overridden(read_settings(as_path("config", config)), settings)
        if isinstance(models, str) and "=" not in models:
            models = models.split(",")
        labels = [text.strip() for text in as_texts(models) if text.strip()]
        configs = {
            label: training_config(None, shared | _entry(label), trend)
            for label in labels or _every_kind(shared.get("family"))
        }
        first = next(iter(configs.values()))
        table = Join(policies, key, policies_sheet, amounts).read(claims, first)
        board = cross_validate(table, configs, folds, progress)
    found = Comparison(**vars(board), partly_modelled=bool(first.censored or first.band_top))
    warn((*found.notes, *found.cautions()))
    return spelled(found)


@for_python(reading="file")
def evaluate(
    model: Model | str,
    claims: Any,
    *,
    unknown_levels: Literal["error", "pool"] = "error",
    policies: Any = None,
    key: str | Sequence[str] | None = None,
    policies_sheet: str | None = None,
    amounts: str | None = None,
    against: Model | str | None = None,
    by: str | Sequence[str] = (),
    frequency: Model | str | None = None,
    out: str | PathLike[str] | None = None,
    **settings: Any,
) -> VersionEvaluation:
    """Score a stored version on new claims.

    Args:
        model: A fitted version, or a reference such as "bi@2".
        claims: A pandas frame, a polars frame or a file's path, with the columns that the version
            was trained on.
        unknown_levels: "error" refuses a level that training never saw, and "pool" prices it.
        policies: A frame or a file of policies, to join to the claims.
        key: The column or columns to join on.
        policies_sheet: The sheet of `policies`, if that is a workbook.
        amounts: With `policies` and `counts_above`, the column of the claims' amounts.
        against: Another version, or a column of each row's price today. It adds a double lift, and
            how far prices move (docs/committee.md).
        by: Any columns, by which to give actual over expected.
        frequency: A model of claim counts, to judge the pure premium of each policy. Give either
            claims with `policies`, or a row for each policy with its total cost as `target`.
        out: An .html page to write for a reviewer, or a .csv of each row's prices.
        **settings: Those of `train` that describe the rows, and `file` and `strict`. Each is the
            version's own unless it is given: `target="paid"` names another column, and
            `weight=None` says that there is none.

    Returns:
        The fields of `tailquote evaluate --json`, among them `scores`, `balance`, `layers` and
        `review`. It prints as the command's tables, in a notebook too.

    Raises:
        TailquoteError: A setting or the data is at fault, or the version is a stated curve.

    Warns:
        ModelWarning: For rows that were left out, and where the model is out of balance.

    Example:
        >>> result = tailquote.evaluate("water", "water.csv")
        >>> total = result.balance.overall
        >>> round(total.observed / total.fitted, 1)
        1.0
    """
    check_names(settings, _OF_ROWS, "setting of evaluate")
    stated(Basis, {"unknown_levels": unknown_levels})
    model = as_model(model)
    if model.manifest.curve:
        raise TailquoteError(
            f"{model.name}@{model.version} is a stated curve, and only a fitted version can be "
            "evaluated. To test the curve, set its prices beside those of a model of these claims."
        )
    given = with_target({name: "" if x is None else x for name, x in settings.items()}, None)
    out, models = as_path("out", out), [named(model)]
    if out and out.suffix.lower() not in (".html", ".csv"):
        raise TailquoteError(f"Can't tell what format {out} should be. End it in .html or .csv.")
    if frequency is not None:
        models.append(named(as_model(frequency, "frequency")))
        check_pairing(model.manifest, models[1].predictor.manifest, None)
    join = Join(policies, key, policies_sheet, amounts)
    found, rows = _evaluated(models, claims, join, given, unknown_levels)
    columns = [
        x.strip()
        for each in as_texts(by)
        for x in ([each] if each in rows.table.columns else each.split(","))
    ]
    if against is not None or columns or frequency is not None or out:
        reviewed, totals = review(models, rows, columns, against, unknown_levels)
        found = replace(found, review=reviewed)
    found = spelled(found)
    warn((*found.notes, *found.cautions()))
    if out:
        with whole_file(out, claims=claims, policies=policies) as draft:
            is_page = out.suffix.lower() == ".html"
            draft.write_bytes(
                found.page().encode() if is_page else tables_as_file([prices_sheet(totals)], "csv")
            )
    return found


def _evaluated(
    models: Sequence[NamedModel], claims: Any, join: Join, given: dict[str, Any], how: UnknownLevels
) -> tuple[VersionEvaluation, ObservedRows]:
    """The first model's scores, and the rows to review: policies, if a second counts claims."""
    own, *counters = models
    manifest, version = own.predictor.manifest, Version(own.name, own.version)
    exposure = given.pop("exposure", None) if counters else None
    with importing_training():
        from training.validation.evaluate import evaluate_version, stored_config

        given = _on_its_prices(manifest, given)
        config = stored_config(manifest, given, with_policies=join.policies is not None)
        table = join.read(claims, config)
        if counters and join.policies is None:
            actual = amounts_in(table, config.target, "is not a policy's total cost, or 0 for none")
            rows = _policies(table, actual, counters[0], exposure)
            notes = (
                *table.notes,
                f"Each row is taken to be a policy, with its total cost in {config.target!r}.",
            )
            if actual.all():
                raise TailquoteError(
                    f"Every row of {table.name} has a cost, so they are not all the policies. Give "
                    f"those as {mention('policies')}, with {mention('key')}."
                )
            return VersionEvaluation(version, len(table), (), None, (), notes, (), table.name), rows
        result, seen = evaluate_version(own.predictor, table, config, how)
    found = VersionEvaluation(**vars(result), model=version, file=table.name)
    if counters:
        assert seen.table.joined
        policies = table.portfolios[0]
        places = np.searchsorted(policies.row_numbers, seen.table.joined.row_numbers)
        actual = np.bincount(places, seen.weight * seen.actual, len(policies)).astype(np.float64)
        return found, _policies(policies, actual, counters[0], exposure)
    above = seen.claims.truncation if seen.claims.truncation.any() else None
    exposures = seen.weight * seen.claims.exposure
    return found, ObservedRows(seen.table, seen.weight * seen.actual, exposures, seen.weight, above)


def _policies(table: Table, actual: FloatArray, counter: NamedModel, given: object) -> ObservedRows:
    exposure = exposures_of(table, counter, given)
    if (uncovered := (exposure == 0) & (actual > 0)).any():
        row = table.row_numbers[uncovered][0]
        raise TailquoteError(f"{table.name}, row {row}: the policy has a claim, but no exposure.")
    kept = exposure > 0
    return ObservedRows(table.take(kept), actual[kept], exposure[kept], np.ones(kept.sum()))


def _overridden(written: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    sections = [x for x in given if isinstance(given[x], dict) and isinstance(written.get(x), dict)]
    return written | given | {name: written[name] | given[name] for name in sections}


def _every_kind(family: str | None) -> list[str]:
    from training.kinds.table import KINDS

    kinds = [x for x, kind in KINDS.items() if x != "auto" and family in (None, *kind.families)]
    if not kinds:
        raise TailquoteError(f"No kind has the family {family!r}.")
    return kinds


def _entry(label: str) -> dict[str, Any]:
    """The settings in `mdn family=gamma components=3`."""
    from training.config import parse_option

    try:
        kind, *words = shlex.split(label)
    except ValueError as error:
        raise TailquoteError(f"The model {label!r} can't be read: {error}.") from None
    own = dict(map(parse_option, words))
    family = {"family": own.pop("family")} if "family" in own else {}
    return {"model": kind, "options": own, **family}


def _on_its_prices(manifest: Manifest, given: dict[str, Any]) -> dict[str, Any]:
    """The settings, such that new claims are indexed and cut as an indexed version's own were."""
    if manifest.as_at is None:
        return given
    if any(given.get(name) == "" for name in ("date", "index", "as_at")):
        return given | {"index": "", "as_at": ""}
    if str(given.get("as_at", manifest.as_at)) != str(manifest.as_at):
        raise TailquoteError(
            f"The model is at the prices of {manifest.as_at}, so {mention('as_at')} can't be "
            "another date."
        )
    # Later years have a lower indexed threshold, and so claims that the model knows nothing of.
    if manifest.config.get("truncation") and manifest.family.given_above:
        return {"above": manifest.family.given_above} | given
    return given
