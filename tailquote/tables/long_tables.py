"""Tables with several rows for each risk, whose position from 0 is in the column `row`."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from lossdist.description import ClaimSummary
from model_registry.effects import Effects
from tailquote.quoting.figures import Figures
from tailquote.quoting.measures import LIMITS
from tailquote.quoting.requested import RequestedFigures


def ilf_table(figures: Figures, asked: RequestedFigures) -> pl.DataFrame:
    risks, limits = len(figures.table), asked.points[LIMITS]
    named = {each.name: figures.of(each).ravel() for each in LIMITS.figures}
    return pl.DataFrame(
        {"row": np.arange(risks).repeat(len(limits)), "limit": np.tile(limits, risks)}
        | {name: np.where(np.isinf(values), np.nan, values) for name, values in named.items()},
        nan_to_null=True,
    )


def claim_type_table(summaries: Sequence[ClaimSummary]) -> pl.DataFrame:
    rows = [
        (row, number, each.weight, each.median, each.spread, summary.cdf_error)
        for row, summary in enumerate(summaries)
        for number, each in enumerate(summary.claim_types, 1)
    ]
    figures = dict.fromkeys(("weight", "median", "spread", "cdf_error"), float)
    return pl.DataFrame(rows, {"row": int, "summary_type": int, **figures}, orient="row")


def effect_table(effects: Effects) -> pl.DataFrame:
    layer = {"layer_attachment": effects.attachment, "layer_limit": effects.limit}
    rows = [
        {
            "factor": effect.factor,
            "importance": effect.importance,
            "band": band.label,
            **band.model_dump(exclude={"label", "mean", "layer"}),
            **{
                f"{name}_{end}".removesuffix("_value"): value
                for name, own in (("mean", band.mean), ("layer", band.layer))
                for end, value in own or ()
            },
            **(layer if effects.limit else {}),
        }
        for effect in effects.factors
        for band in effect.bands
    ]
    return pl.DataFrame(rows, infer_schema_length=None)
