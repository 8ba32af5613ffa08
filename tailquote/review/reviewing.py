"""Work out a review from `evaluate`'s arguments."""

from collections.abc import Sequence

import numpy as np

from lossdist.arrays import FloatArray
from model_registry.errors import InvalidReferenceError, UnknownReferenceError
from riskdata.encoding.encoder import UnknownLevels
from riskdata.errors import RefusedRowsError
from riskdata.table import Table
from riskdata.text import fold, show, show_all
from tailquote.errors import TailquoteError
from tailquote.messages import mention
from tailquote.model import Model, as_model, named
from tailquote.quoting.frequency_severity import NamedModel, check_pairing
from tailquote.review.figures import Review, Totals
from tailquote.review.priced_rows import ObservedRows, mean_prices


def review(
    models: Sequence[NamedModel],
    rows: ObservedRows,
    by: Sequence[str],
    against: Model | str | None,
    unknown_levels: UnknownLevels,
) -> tuple[Review, Totals]:
    """The review of one model, or of a severity and a frequency model as a pure premium."""
    counts = models[0].predictor.manifest.family.is_count
    measure = (
        "pure premium" if len(models) > 1 else "number of claims" if counts else "cost of a claim"
    )
    expected = mean_prices(models, rows, unknown_levels)
    totals, compared = Totals(rows, expected, None), None
    if against is not None:
        name, other, is_column = _other_prices(against, models, rows, unknown_levels)
        level = float(expected.sum() / other.sum())
        totals = Totals(rows, expected, other * level if is_column else other)
        schemas = (each.predictor.manifest.feature_schema for each in models)
        factors = [x.name for schema in schemas for x in schema.features if schema.is_rated(x)]
        columns = list(dict.fromkeys(map(rows.table.resolve, [*factors, *by])))
        compared = totals.against(name, level, columns, is_rebased=is_column)
    return Review(measure, totals.whole(), tuple(totals.by(by)), compared), totals


def exposures_of(policies: Table, frequency: NamedModel, given: object) -> FloatArray:
    """Each policy's exposure, from the column that is given, or else the frequency model's own."""
    column = frequency.predictor.manifest.config.get("exposure") if given is None else given
    if not column:
        return np.ones(len(policies))
    return amounts_in(policies, str(column), "is not an exposure of 0 or more")


def amounts_in(table: Table, column: str, fault: str, *, least: float = 0.0) -> FloatArray:
    amounts = table.money(table.resolve(column))
    if (wrong := ~(amounts >= least)).any():
        raise RefusedRowsError(table.describe_cells(column, wrong, fault))
    return amounts


def _other_prices(
    against: Model | str, models: Sequence[NamedModel], rows: ObservedRows, how: UnknownLevels
) -> tuple[str, FloatArray, bool]:
    """Their name, each row's, and whether they come from a column."""
    table = rows.table
    if isinstance(against, str) and fold(against) in map(fold, table.columns):
        prices = amounts_in(table, against, "is not a price above 0", least=1e-300)
        return f"the column {show(table.resolve(against))}", prices * rows.weight, True
    try:
        parts = [x.strip() for x in against.split("+")] if isinstance(against, str) else [against]
        others = [named(as_model(each, "against")) for each in parts]
    except (InvalidReferenceError, UnknownReferenceError) as error:
        raise TailquoteError(
            f"{mention('against')} is neither a version nor a column. {error} The columns are "
            f"{show_all(table.columns, most=30)}."
        ) from None
    ours, theirs = (
        {x.predictor.manifest.family.is_count: x for x in each} for each in (models, others)
    )
    if len(theirs) < len(others) or theirs.keys() - ours.keys():
        raise TailquoteError(
            f"{mention('against')} must model what is evaluated: sizes, counts or, with "
            f"{mention('frequency')}, either or both, as in 'sizes@1 + counts@1'."
        )
    rivals = list((ours | theirs).values())
    if len(rivals) > 1:
        check_pairing(rivals[0].predictor.manifest, rivals[1].predictor.manifest, None)
    floors = [x[0].predictor.manifest.family.given_above or 0 for x in (models, rivals)]
    if floors[1] > floors[0] or (floors[1] < floors[0] and rows.above is None):
        raise TailquoteError(
            f"The two versions are of other claims: those above {floors[0]:,.15g} and "
            f"{floors[1]:,.15g}."
        )
    name = " with ".join(f"{each.name}@{each.version}" for each in rivals)
    return name, mean_prices(rivals, rows, how), False
