"""The rows of a new file on which a challenger can fairly be compared with the champion."""

from dataclasses import dataclass, replace

import numpy as np

from lossdist.arrays import BoolArray, FloatArray, IntArray
from model_registry.bundle import ROWS_FILE
from model_registry.errors import CorruptBundleError
from model_registry.predictor import Predictor
from riskdata.encoding.encoder import Encoder
from riskdata.errors import DataError
from riskdata.schema import Feature, Schema
from riskdata.table import Table
from riskdata.text import fold
from training.bundling.row_fingerprints import RowFingerprints
from training.config import TrainingConfig
from training.data.claims import Claims
from training.data.folds import hold_out
from training.dataset import TrainingSet
from training.promotion.compatibility import of_amounts
from training.promotion.new_rows import find_new_rows
from training.promotion.score_tests import effective_claims
from training.quantities import quantity_of

_LEAST_CLAIMS = 100
_LEAST_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class ComparisonRows:
    claims: Claims
    """The whole book, with no truncation point below the champion's."""
    priced: IntArray
    """The rows that the champion can price."""
    champion_risks: FloatArray
    """Every row as the champion encodes it. Only the `priced` ones mean anything."""
    held: IntArray
    """The rows to compare on. If there are none, `obstacle` says why."""
    new_rows: int = 0
    obstacle: str | None = None
    notes: tuple[str, ...] = ()


def find_comparison_rows(
    book: TrainingSet, config: TrainingConfig, champion: Predictor
) -> ComparisonRows:
    manifest, none = champion.manifest, np.empty(0, np.int64)
    comparison = ComparisonRows(book.claims, none, np.empty((0, 0)), none)
    if quantity_of(manifest) is not config.quantity:
        return replace(comparison, obstacle="Counts and sizes of claims can't be compared.")
    try:
        comparison = _priced_by(champion, book)
    except DataError as error:
        return replace(comparison, obstacle=f"The champion can't price the new file. {error}")
    if any(of_amounts(manifest, config.model_dump(mode="json"))):
        obstacle = (
            "No scores are compared, since old claims would look new and be in other money. Check "
            "the price moves, and promote it by hand."
        )
        return replace(comparison, obstacle=obstacle)
    if ROWS_FILE not in champion.bundle.files:
        obstacle = (
            "The champion has no record of the rows that it was fitted to, so no claim is known "
            "to be new to it. Promote one version by hand, and later ones can be compared with it."
        )
        return replace(comparison, obstacle=obstacle)
    try:
        return _with_hold_out(comparison, book, config, champion)
    except CorruptBundleError as error:
        return replace(comparison, obstacle=f"The champion's rows are not known. {error}")


def _priced_by(champion: Predictor, book: TrainingSet) -> ComparisonRows:
    table, claims, schema = book.rows.table, book.claims, champion.manifest.feature_schema
    usable, notes = np.ones(len(table), dtype=bool), []
    for feature in schema.features:
        usable &= _accepted(table, feature)
    if threshold := champion.manifest.family.given_above:
        usable &= (claims.amount > threshold) & (claims.counts == 1)
        if claims.band is not None:
            usable &= claims.band[:, 0] >= threshold
        claims = replace(claims, truncation=np.maximum(claims.truncation, threshold))
    if not usable.any():
        raise DataError("It refuses every row.")
    if not usable.all():
        notes.append(f"Rows that the champion can't price were not compared: {(~usable).sum():,}.")
    encoded = Encoder(schema).encode_table(table.take(usable), "pool")
    if pooled := sum(
        any(each.code == "unknown_level" for each in own) for own in encoded.warnings.values()
    ):
        notes.append(f"Rows with a level new to the champion, which pooled it: {pooled:,}.")
    risks = np.zeros((len(table), encoded.matrix.shape[1]))
    risks[usable] = encoded.matrix
    return ComparisonRows(
        claims, np.flatnonzero(usable), risks, np.empty(0, np.int64), notes=tuple(notes)
    )


def _accepted(table: Table, feature: Feature) -> BoolArray:
    if feature.kind == "numeric":
        values, unreadable = table.try_factor(feature)
        if feature.role == "offset":
            return values > 0
        return ~unreadable if feature.nullable else ~np.isnan(values)
    texts, index = table.distinct(feature.name)
    known, missing = {*feature.levels, *feature.pooled}, table.notation.missing_levels
    present = np.array([text in known or fold(text) not in missing for text in texts])
    return np.asarray(present[index] | feature.nullable)


def _with_hold_out(
    comparison: ComparisonRows, book: TrainingSet, config: TrainingConfig, champion: Predictor
) -> ComparisonRows:
    manifest, claims = champion.manifest, book.claims
    old = RowFingerprints.from_bytes(champion.bundle.files[ROWS_FILE], manifest.data.rows)
    new, identified = _fingerprints(book, manifest.feature_schema, manifest.data.identifiers)
    found = find_new_rows(old, new, config.seed, identified=identified)
    among, notes = np.zeros(len(claims), dtype=bool), []
    among[comparison.priced] = found.usable[comparison.priced]
    if found.unclear:
        notes.append(
            f"Rows set aside as they may be old ones whose outcome has changed: {found.unclear:,}."
        )
    if found.suspect:
        notes.append(f"About {found.suspect:,} rows counted as new may be old ones, since changed.")
    if notes and not identified:
        notes.append("A column of claim or policy numbers in both files would tell them apart.")
    # The challenger keeps half of the new rows, or it could not show what they have taught it.
    share = min(among.mean() / 2, max(config.holdout, _LEAST_SHARE))
    held = hold_out(claims, float(share), config.seed, among)
    comparison = replace(
        comparison, new_rows=int(found.usable.sum()), notes=(*comparison.notes, *notes)
    )
    paid = effective_claims(claims.take(held), config.quantity)
    if round(paid) >= _LEAST_CLAIMS:
        return replace(comparison, held=held)
    obstacle = (
        f"There are too few new claims: {comparison.new_rows:,} of the {len(claims):,} rows are "
        f"new to the champion, which leaves {paid:,.0f} paid claims to hold out, and a comparison "
        f"needs {_LEAST_CLAIMS}."
    )
    return replace(comparison, obstacle=" ".join([obstacle, *notes]))


def _fingerprints(
    book: TrainingSet, schema: Schema, identifiers: tuple[str, ...]
) -> tuple[RowFingerprints, bool]:
    """The file's rows as the champion would have hashed them, and whether with identifiers."""
    try:
        return RowFingerprints.of(book.rows, schema, identifiers), bool(identifiers)
    except DataError:
        return RowFingerprints.of(book.rows, schema, ()), False
