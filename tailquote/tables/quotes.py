"""A table's rows as encoded risks, and with their figures beside them, a chunk at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from lossdist.arrays import FloatArray
from model_registry.predictor import Predictor
from riskdata.cells.compact_text import expanded
from riskdata.encoding.encoder import Encoded
from riskdata.table import Table
from riskdata.text import fold
from tailquote.errors import TailquoteError
from tailquote.messages import mention, spelled
from tailquote.quoting.annual_cost import Counted
from tailquote.quoting.figures import Figures
from tailquote.quoting.frequency_severity import (
    NamedModel,
    check_pairing,
    encoder_of,
    own_exposures,
)
from tailquote.quoting.measures import LAYERS, MEASURES
from tailquote.quoting.pricing import Quotes, price
from tailquote.quoting.requested import RequestedFigures, typed_quote
from tailquote.quoting.terms import Basis, TableTerms
from tailquote.quoting.warnings import QuoteWarning
from tailquote.tables.columns import find_column, read_amounts
from tailquote.tables.tally import WarningTally

CHUNK_ROWS = 20_000
BLOCK_ROWS = 200_000
_PREFIX = "quoted_"


class QuotedTable:
    """A table's quotes. Making it checks every row; iterating prices them and counts warnings."""

    def __init__(
        self,
        model: NamedModel,
        table: Table,
        given: Mapping[str, object] | TableTerms,
        frequency: NamedModel | None = None,
    ) -> None:
        """Check the table under the terms `given`, as Python's arguments or a command's flags."""
        self._model, self._table, self._frequency = model, table, frequency
        self._terms, self._asked = typed_quote(given, table.columns)
        self._counter = frequency.predictor if frequency else None
        if self._counter:
            check_pairing(model.predictor.manifest, self._counter.manifest, self._asked.given_above)
            self._asked = replace(self._asked, doubts=self._asked.doubts + self._unused_exposure())
        features = model.predictor.manifest.feature_schema.features
        table.check_no_risk_was_skipped(feature.name for feature in features)
        # Encoded twice and kept neither time: a bad last row must not wait for the pricing, and
        # the codes and warnings of every row would take more memory than the table.
        for _, risks, counted in self._chunks():
            no_risks = risks.rows(0, 0), counted and counted.rows(0, 0)
        self.tally = WarningTally()
        added = self._priced(*no_risks)
        self.prefix = _free_prefix(added.columns, table.columns)
        self.no_rows = added.clear().rename(lambda name: self.prefix + name)
        self.columns = self.no_rows.columns

    def __iter__(self) -> Iterator[pl.DataFrame]:
        self.tally = WarningTally()
        for frame, risks, counted in self._chunks() if len(self._table) else ():
            added = self._priced(risks, counted)
            added.columns = self.columns
            yield expanded(frame).hstack(added)

    def _chunks(self) -> Iterator[tuple[pl.DataFrame, Encoded, Counted | None]]:
        terms, sizes, counter = self._terms, self._model.predictor, self._counter
        for _, block in self._table.blocks(BLOCK_ROWS):
            encoder, counted = encoder_of(sizes, terms.project_trend, counter), None
            risks = encoder.encode_table(block, terms.unknown_levels)
            if counter:
                encoder = encoder_of(counter, terms.project_trend, sizes)
                own = encoder.encode_table(block, terms.unknown_levels)
                exposures: ArrayLike | None = terms.exposure
                if column := terms.columns.exposure:
                    exposures = read_amounts(
                        block, block.resolve(column), 1, 1e12, may_be_blank=False
                    )
                counted = Counted(counter, own, own_exposures(counter, own, exposures))
            for start in range(0, max(len(block), 1), CHUNK_ROWS):
                rows = start, start + CHUNK_ROWS
                yield block.frame[slice(*rows)], risks.rows(*rows), counted and counted.rows(*rows)

    def _unused_exposure(self) -> tuple[QuoteWarning, ...]:
        """A warning if the frequency model's column of exposures is in the table, and not used."""
        assert self._counter
        manifest, terms = self._counter.manifest, self._terms
        column = find_column(self._table, [manifest.config.get("exposure")])
        factors = [fold(each.name) for each in manifest.feature_schema.features]
        if not column or fold(column) in factors or terms.exposure or terms.columns.exposure:
            return ()
        message = (
            "The annual cost is for one unit of exposure. For each row's own, give "
            f"{mention('exposure', column)}."
        )
        return (QuoteWarning("unused_column", message),)

    def _priced(self, risks: Encoded, counted: Counted | None) -> pl.DataFrame:
        quotes = price(self._model.predictor, risks, self._asked, counted)
        self.tally.add(quotes.warnings.values())
        texts: list[str | None] = [None] * len(risks.matrix)
        before: tuple[QuoteWarning, ...] = ()
        text = None
        for row, own in quotes.warnings.items():
            if own != before:
                before, text = own, spelled(" | ".join(f"{x.code}: {x.message}" for x in own))
            texts[row] = text
        figures = [
            # As over HTTP, an infinite moment is null and the row's warning says why.
            pl.Series(name, np.where(np.isinf(values), np.nan, values), nan_to_null=True)
            for name, values in self._figures(quotes)
        ]
        manifest = self._model.predictor.manifest
        labels: dict[str, Any] = {
            "given_above": quotes.given_above,
            "as_at": manifest.as_at and pl.lit(str(manifest.as_at)),
            "basis": manifest.basis and pl.lit(manifest.basis),
        }
        for name, model in (("model", self._model), ("frequency_model", self._frequency)):
            labels[f"{name}_name"] = model and pl.lit(model.name)
            labels[f"{name}_version"] = model and pl.lit(model.version, pl.Int64)
        present = {name: label for name, label in labels.items() if label is not None}
        return pl.DataFrame(figures).with_columns(
            **present, warnings=pl.Series(texts, dtype=pl.String)
        )

    def _figures(self, quotes: Quotes) -> Iterator[tuple[str, FloatArray]]:
        asked, annual, doubt = self._asked, quotes.annual, quotes.uncertainty
        yield from _with_ends(quotes.figures, doubt.ranges if doubt else None, asked)
        if annual:
            yield "annual_expected_claims", annual.claims
            yield from _with_ends(annual.figures, doubt.annual if doubt else None, asked)
        if doubt and asked.candidates:
            alternatives = self._model.predictor.manifest.alternatives
            for each, costs in zip(alternatives, doubt.candidates, strict=True):
                for layer, own in zip(asked.layers, costs.T, strict=True):
                    yield f"{LAYERS.heading(LAYERS.figures[0], layer)}_under_{each.name}", own


def _with_ends(
    figures: Figures, ranges: Figures | None, asked: RequestedFigures
) -> Iterator[tuple[str, FloatArray]]:
    """Each column under its heading, point by point, and then the ends of any range."""
    ends = dict(zip(ranges.columns, ranges.table.transpose(2, 0, 1), strict=True)) if ranges else {}
    columns = zip(figures.columns, figures.table.T, strict=True)
    for column, values in sorted(
        columns, key=lambda x: (MEASURES.index(x[0].measure), x[0].position)
    ):
        yield (heading := column.heading(asked)), values
        yield from zip((f"{heading}_low", f"{heading}_high"), ends.get(column, ()), strict=False)


def _free_prefix(added: list[str], given: list[str]) -> str:
    """What to put before every added column, so that none takes the name of one of the user's."""
    taken = {name.casefold() for name in given}
    prefix = ""
    while any((prefix + name).casefold() in taken for name in added):
        prefix += _PREFIX
    return prefix


def encode_rows(predictor: Predictor, table: Table | None, terms: Basis) -> Encoded:
    """The table's risks or, with no table, the one risk of a model that has no factors."""
    encoder = encoder_of(predictor, terms.project_trend)
    if table is not None:
        return encoder.encode_table(table, terms.unknown_levels)
    require_no_factors(predictor)
    return encoder.encode_risks([{}])


def require_no_factors(predictor: Predictor) -> None:
    if predictor.manifest.feature_schema.features:
        raise TailquoteError("This model has rating factors, so it needs a table of risks.")
