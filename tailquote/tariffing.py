"""Rating tables from Python. `tailquote tariff` calls the same function."""

from collections.abc import Sequence
from os import PathLike
from typing import Any, Literal

import numpy as np

from lossdist import measures
from lossdist.arrays import FloatArray
from riskdata.cells.decimal_years import to_iso
from tailquote.arguments import Reading, as_path, read_options
from tailquote.atomic_file import whole_file
from tailquote.errors import TailquoteError
from tailquote.frames import risks_from
from tailquote.messages import mention, spelled
from tailquote.model import Model, as_model, named
from tailquote.python_calls import for_python, warn
from tailquote.quoting.frequency_severity import NamedModel, check_pairing
from tailquote.quoting.pricing import extrapolation
from tailquote.quoting.quantity import check_answerable
from tailquote.quoting.requested import Layer, typed_quote
from tailquote.quoting.warnings import training_warnings
from tailquote.reports.axes import compact
from tailquote.review.reviewing import exposures_of
from tailquote.tables.tally import WarningTally
from tailquote.tariffs.axes import Axis, portfolio_of
from tailquote.tariffs.fitting import fit_tables
from tailquote.tariffs.results import Tariff, TariffError, TariffTable
from tailquote.tariffs.workbook import tariff_workbook
from tailquote.treaties.downloads import format_of, tables_as_file

_CHUNK = 20_000
# The made-up rows decide only the levels that the portfolio lacks.
_WEIGHT_OF_MADE_UP = 1e-6


@for_python(layers="layer")
def tariff(
    model: Model | str,
    portfolio: Any,
    *,
    layer: Layer | str | None = None,
    frequency: Model | str | None = None,
    exposure: str | None = None,
    unknown_levels: Literal["error", "pool"] = "error",
    reading: Reading = None,
    out: str | PathLike[str] | None = None,
) -> Tariff:
    """Fit a base rate and multiplicative tables to a model's prices (docs/committee.md).

    Args:
        model: A version, or a reference such as "bi@2". Its mean is the price, unless `layer` is
            given.
        portfolio: A frame or a file's path, with the risks on which the tables should be closest.
        layer: A layer such as "200k xs 50k", whose expected loss is then the price.
        frequency: A model of claim counts. The price is then annual, for one unit of exposure.
        exposure: The column of each risk's weight. By default it is the frequency model's column
            of exposures, if the portfolio has that, and otherwise 1.
        unknown_levels: "error" refuses a level that training never saw, and "pool" prices it.
        reading: Settles a file that is ambiguous, such as `{"decimal": ","}`.
        out: An .xlsx file to write, with a sheet that prices a risk; or a plain .csv.

    Returns:
        The `base_rate`, the `tables` and their `error` against the model. It prints as a summary.

    Raises:
        TailquoteError: If a risk can't be priced, a price is infinite or an argument is wrong.

    Warns:
        ModelWarning: For each of the result's `warnings`.

    Example:
        >>> tables = tailquote.tariff("water", "water.csv")
        >>> abs(tables.error.total) < 1e-6
        True
    """
    out, table = as_path("out", out), risks_from(portfolio, read_options(reading))
    file_format = format_of(out) if out else "csv"
    terms, asked = typed_quote({"layers": layer, "unknown_levels": unknown_levels})
    models = [
        named(as_model(model)),
        *([named(as_model(frequency, "frequency"))] if frequency else []),
    ]
    manifests = [each.predictor.manifest for each in models]
    check_answerable(manifests[0], asked)
    if frequency:
        check_pairing(manifests[0], manifests[1], None)
    if len(asked.layers) > 1 or not len(table):
        raise TailquoteError(f"A tariff needs some risks, and at most one {mention('layers')}.")
    schemas = [each.feature_schema for each in manifests]
    table.check_no_risk_was_skipped(x.name for x in schemas[0].features)
    encoded = [x.predictor.encoder.encode_table(table, terms.unknown_levels) for x in models]
    book = portfolio_of(table, schemas, [x.matrix for x in encoded], is_layer=bool(asked.layers))

    usual = str(manifests[-1].config.get("exposure"))
    weights = exposures_of(table, models[-1], exposure or (usual if usual in table.columns else ""))
    if not weights.any():
        raise TailquoteError(f"{table.name} has no exposure.")
    prices = _prices(models, book.risks, asked.layers)
    padded = np.append(
        weights, np.full(len(prices) - len(table), _WEIGHT_OF_MADE_UP * weights.mean())
    )
    padded = np.maximum(padded, _WEIGHT_OF_MADE_UP * weights.mean())
    given = np.prod(
        [np.ones(len(prices)), *(x**times for x, times in book.offsets.values())], axis=0
    )
    base, tables = fit_tables(book.axes, prices, padded, given)
    ours = base * np.prod([given, *(x.at_rows(x.relativities) for x in tables)], axis=0)

    tally, counter = WarningTally(), models[1].predictor if frequency else None
    for each in encoded:
        tally.add(each.warnings.values())  # type: ignore[arg-type]
    shared = [
        *training_warnings(models[0].predictor, counter),
        extrapolation(manifests[0], asked),
        *asked.doubts,
    ]
    found = Tariff(
        _in_words(models, asked.layers),
        base,
        tuple(name for name, (_, times) in book.offsets.items() for _ in range(times)),
        tuple(map(TariffTable.of, tables)),
        TariffError.of(
            ours[: len(table)], prices[: len(table)], weights, table.row_numbers.tolist()
        ),
        len(table),
        (*table.notes, *_notes(models, book.axes)),
        (*(each.message for each in shared if each), *tally.in_words("`score` explains each")),
    )
    found = spelled(found)
    warn(found.warnings)
    if out:
        example = {x.factor: _example(x) for x in book.axes} | {
            name: float(x[0]) for name, (x, _) in book.offsets.items()
        }
        with whole_file(out, portfolio=portfolio) as draft:
            is_workbook = file_format == "xlsx"
            draft.write_bytes(
                tariff_workbook(found, example)
                if is_workbook
                else tables_as_file([found.as_rows()], "csv")
            )
    return found


def _prices(
    models: Sequence[NamedModel], risks: Sequence[FloatArray], layers: Sequence[Layer]
) -> FloatArray:
    prices = np.ones(len(risks[0]))
    for model, own, cover in zip(models, risks, (layers, ()), strict=False):
        for rows in (slice(start, start + _CHUNK) for start in range(0, len(own), _CHUNK)):
            claims = model.predictor.distribution(own[rows])
            costs = [claims.layers([x.attachment], [x.limit]).expected_loss[:, 0] for x in cover]
            prices[rows] *= costs[0] if costs else measures.mean(claims)
    if not (np.isfinite(prices).all() and prices.any()):
        raise TailquoteError(
            "The model's prices are infinite, or are all nil. Give a limited "
            f"{mention('layers')} that claims can reach."
        )
    return prices


def _in_words(models: Sequence[NamedModel], layers: Sequence[Layer]) -> str:
    manifest = models[0].predictor.manifest
    what = "The number of claims" if manifest.family.is_count else "The cost"
    for each in layers:
        what += (
            f" to {compact(each.limit).replace('inf', 'unlimited')} xs {compact(each.attachment)}"
        )
    what += (
        " for one unit of exposure" if manifest.family.is_count or models[1:] else " of one claim"
    )
    what += f", of claims above {x:,.15g}" if (x := manifest.family.given_above) else ""
    what += f", at the prices of {manifest.as_at}" if manifest.as_at else ""
    return f"{what}, from {' with '.join(f'{x.name}@{x.version}' for x in models)}"


def _notes(models: Sequence[NamedModel], axes: Sequence[Axis]) -> list[str]:
    """A note for each rule that the tables keep, and for each that they can't."""
    free = {each.factor for each in axes if not each.sign and each.fixed is None}
    rules = (x for each in models for x in each.predictor.manifest.feature_schema.rules)
    return list(
        dict.fromkeys(
            f"The rule on {x.factor!r} is not kept, since it does not hold for this price."
            if x.factor in free
            else x.in_words
            for x in rules
        )
    )


def _example(axis: Axis) -> float | str:
    """A value in the axis's commonest level or band."""
    code = int(np.bincount(axis.codes, minlength=len(axis.labels))[: axis.ordered].argmax())
    if axis.starts is None:
        return axis.labels[code]
    return to_iso(axis.starts[code]) if axis.is_date else float(axis.starts[code])
