"""A table's rows with their figures beside them, a chunk at a time."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from lossdist.arrays import FloatArray
from model_registry.predictor import Predictor
from model_registry.registry import LoadedVersion
from riskdata.cells.compact_text import expanded
from riskdata.encoding.encoder import Encoded, UnknownLevels
from riskdata.table import Table
from tailquote.errors import TailquoteError
from tailquote.quoting.figures import Figures
from tailquote.quoting.pricing import Quotes, price
from tailquote.quoting.projection import encoder_of
from tailquote.quoting.quote_uncertainty import Uncertainty, uncertainties
from tailquote.quoting.requested import Layer, RequestedFigures
from tailquote.quoting.warnings import QuoteWarning
from tailquote.tables.blocks import blocks_of
from tailquote.tables.tally import WarningTally

CHUNK_ROWS = 20_000
BLOCK_ROWS = 200_000
_PREFIX = "quoted_"


class QuotedTable:
    """A table's quotes. Making it checks every row; iterating prices them and counts warnings."""

    def __init__(
        self,
        model: LoadedVersion,
        predictor: Predictor,
        table: Table,
        asked: RequestedFigures,
        unknown_levels: UnknownLevels,
        project_trend: bool = False,
        with_ranges: bool = False,
    ) -> None:
        if with_ranges and asked.deductible_share:
            raise TailquoteError("--uncertainty needs --deductible as an amount, not a percentage.")
        self._model, self._table, self._asked = model, table, asked
        self._predictor, self._unknown_levels = predictor, unknown_levels
        self._with_ranges = with_ranges
        self._encoder = encoder_of(self._predictor, project_trend)
        features = self._predictor.manifest.feature_schema.features
        table.check_no_risk_was_skipped(feature.name for feature in features)
        # Encoded twice and kept neither time: a bad last row must not wait for the pricing, and
        # the codes and warnings of every row would take more memory than the table.
        for _, encoded in self._blocks():
            no_risks = encoded.rows(0, 0)
        self.tally = WarningTally()
        added = self._priced(no_risks)
        self.prefix = _free_prefix(added.columns, table.columns)
        self.no_rows = added.clear().rename(lambda name: self.prefix + name)
        self.columns = self.no_rows.columns

    def __iter__(self) -> Iterator[pl.DataFrame]:
        self.tally = WarningTally()
        for frame, encoded in self._blocks():
            for start in range(0, frame.height, CHUNK_ROWS):
                added = self._priced(encoded.rows(start, start + CHUNK_ROWS))
                added.columns = self.columns
                yield expanded(frame.slice(start, CHUNK_ROWS)).hstack(added)

    def _blocks(self) -> Iterator[tuple[pl.DataFrame, Encoded]]:
        for _, block in blocks_of(self._table, BLOCK_ROWS):
            yield block.frame, self._encoder.encode_table(block, self._unknown_levels)

    def _priced(self, risks: Encoded) -> pl.DataFrame:
        asked, ends = self._asked, {}
        quotes = price(self._predictor, risks, asked)
        if self._with_ranges:
            quotes, found = uncertainties(quotes, asked, self._predictor, risks)
            ends = _named_ranges(found, asked)
        self.tally.add(quotes.warnings.values())
        named = {}
        for name, values in _named_figures(quotes.figures, asked):
            named[name] = values
            if name in ends:
                named[f"{name}_low"], named[f"{name}_high"] = ends[name].T
        return self._added_columns(quotes, named)

    def _added_columns(self, quotes: Quotes, named: dict[str, FloatArray]) -> pl.DataFrame:
        texts: list[str | None] = [None] * len(quotes.figures.mean)
        before: tuple[QuoteWarning, ...] = ()
        text = None
        for row, warnings in quotes.warnings.items():
            if warnings != before:
                before, text = warnings, " | ".join(f"{x.code}: {x.message}" for x in warnings)
            texts[row] = text
        threshold = {} if quotes.given_above is None else {"given_above": quotes.given_above}
        as_at = self._predictor.manifest.as_at
        dated = {"as_at": pl.lit(str(as_at))} if as_at else {}
        figures = [
            # As over HTTP, an infinite moment is null and the row's warning says why.
            pl.Series(name, np.where(np.isinf(values), np.nan, values), nan_to_null=True)
            for name, values in named.items()
        ]
        return (
            pl.DataFrame(figures)
            .with_columns(**threshold, **dated)
            .with_columns(
                pl.lit(self._model.name).alias("model_name"),
                pl.lit(self._model.version, pl.Int64).alias("model_version"),
                pl.Series("warnings", texts, pl.String),
            )
        )


def _named_figures(figures: Figures, asked: RequestedFigures) -> Iterator[tuple[str, FloatArray]]:
    yield "mean", figures.mean
    for measure, points, values in (
        ("quantile", asked.quantiles, figures.quantiles),
        ("tvar", asked.tvar, figures.tvar),
        ("cdf", asked.cdf, figures.cdf),
    ):
        for column, point in enumerate(points):
            yield f"{measure}_{_plain(point)}", values[:, column]
    for column, layer in enumerate(asked.layers):
        for figure, values in vars(figures.layers).items():
            yield f"{_layer_name(layer)}_{figure}", values[:, column]
    for column, limit in enumerate(asked.limits):
        yield f"limited_expected_value_{_plain(limit)}", figures.limited_expected_values[:, column]
        yield f"ilf_{_plain(limit)}", figures.increased_limit_factors[:, column]


def _named_ranges(found: Sequence[Uncertainty], asked: RequestedFigures) -> dict[str, FloatArray]:
    """By the figure's column, each risk's low and high ends. They are NaN if it has no range."""
    names = [
        "mean",
        *(f"quantile_{_plain(level)}" for level in asked.quantiles),
        *(f"tvar_{_plain(level)}" for level in asked.tvar),
        *(f"{_layer_name(layer)}_expected_loss" for layer in asked.layers),
    ]
    ends = np.full((len(names), len(found), 2), np.nan)
    for row, own in enumerate(found):
        if own.method:
            ranges = own.mean, *own.quantiles, *own.tvar, *(x.expected_loss for x in own.layers)
            ends[:, row] = [(each.low, each.high) for each in ranges if each]
    return dict(zip(names, ends, strict=True))


def _layer_name(layer: Layer) -> str:
    return f"layer_{_plain(layer.limit)}_xs_{_plain(layer.attachment)}"


def _plain(number: float) -> str:
    return "unlimited" if math.isinf(number) else repr(number).removesuffix(".0")


def _free_prefix(added: list[str], given: list[str]) -> str:
    """What to put before every added column, so that none takes the name of one of the user's."""
    taken = {name.casefold() for name in given}
    prefix = ""
    while any(prefix + name in taken for name in added):
        prefix += _PREFIX
    return prefix
