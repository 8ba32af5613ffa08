"""Train a challenger, and judge it against the champion."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from model_registry.bundle import Bundle
from model_registry.predictor import Predictor
from model_registry.verdict import Verdict
from riskdata.schema import Schema
from riskdata.table import Table
from training.config import TrainingConfig
from training.dataset import prepare_training_set
from training.fitting.task import Progress, silent
from training.pipeline import train, train_on
from training.promotion.comparison_rows import find_comparison_rows
from training.promotion.gate import judge


def retrain(
    table: Table, config: TrainingConfig, champion: Predictor | None, progress: Progress = silent
) -> tuple[Bundle, Verdict | None]:
    """The challenger, and the verdict on it if there is a champion.

    The champion is compared with the twin that training fits anyway, without the held-out rows,
    so the gate costs no further fit.
    """
    if champion is None:
        return train(table, config, progress), None
    known = _levels_to_keep(champion.manifest.feature_schema)
    table = replace(table, portfolios=(*table.portfolios, *known))
    book = prepare_training_set(table, config, config.checked_options())
    book = replace(book, schema=_still_ignoring(book.schema, champion.manifest.feature_schema))
    comparison = find_comparison_rows(book, config, champion)
    held = comparison.held if len(comparison.held) else book.held_out_rows(config)
    bundle, twin = train_on(table, book, held, config, progress)
    progress("Comparing with the champion", 0.98)
    return bundle, judge(champion, Predictor(bundle), twin, comparison)


def _levels_to_keep(old: Schema) -> Iterator[Table]:
    """The champion's levels, if it prices those with no claims, so none is lost with its claims."""
    for each in old.features:
        if each.kind == "categorical" and each.has_spare_code:
            blanks = ("", *each.missing_spellings) if each.nullable else ()
            frame = pl.DataFrame({each.name: [*each.levels, *each.pooled, *blanks]})
            yield Table.from_frame(frame, "the champion")


def _still_ignoring(schema: Schema, old: Schema) -> Schema:
    """Add the columns that the champion ignores, so that requests which name them still work."""
    names = {each.name for each in schema.features} | {each.name for each in schema.left_out}
    ignored = tuple(each for each in old.left_out if each.name not in names)
    return schema.model_copy(update={"left_out": schema.left_out + ignored})
