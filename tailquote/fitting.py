"""Training from a frame. PyTorch is imported only when this runs."""

import warnings
from typing import Any

from model_registry.references import check_name
from tailquote.errors import ModelWarning
from tailquote.frames import index_from, table_from
from tailquote.identity import operator_name
from tailquote.model import Model, load
from tailquote.own_packages import importing_training
from tailquote.progress import progress_bar
from tailquote.settings import open_registry


def train(claims: Any, *, target: str, name: str, promote: bool = False, **settings: Any) -> Model:
    """Fit a model to claims, and publish it in the registry as the next version of `name`.

    The fit neither depends on nor changes the caller's PyTorch and NumPy settings.

    Args:
        claims: A pandas frame, a polars frame, or the path of a CSV, Parquet or .xlsx file. It has
            a row for each claim or, for a frequency model, for each policy, unless a setting
            says otherwise (docs/rows.md).
        target: The column of claim amounts or, with `family="poisson"`, of claim counts.
        name: The model that this becomes a version of.
        promote: Whether to make the version the champion, without comparing the two.
        **settings: Any other keys of a training config, which docs/training.md describes.

            - `model`: the kind, such as "glm" or "mdn". The default, "auto", chooses or blends.
            - `family`: "lognormal", "gamma" or "poisson". By default, the kind's own.
            - `options`: the kind's options, such as `{"components": 3}`.
            - `features`: the rating factors. By default, every usable column.
            - `weight`: the column of each row's weight.
            - `exposure`: the column of the exposure behind each count.
            - `censored`: a column that is true where the claim is at least its amount.
            - `truncation`: what a claim had to exceed to be in the data: a column, or one amount.
            - `sum_insured`: the column of the most that each risk can lose.
            - `counts_above`: the target counts only the claims above this amount.
            - `claim_id`: rows that share this column are one claim. With `valued`, a column of
              dates, the latest is taken; with `transactions=True`, they are added up.
            - `negative_payments`: whether payments are written as negatives.
            - `total_of`, `average_of`: the column of how many claims the target totals or averages.
            - `band_top`, `claims_in_band`: the columns of a size band's upper end and of its
              number of claims. The target is its lower end.
            - `currency`, `rates`: a column of currencies, and each one's worth, such as
              `{"GBP": 1, "JPY": 0.0052}`.
            - `above`: drop the claims at or below this amount, and truncate there.
            - `net_of`: the column of the deductible that has been taken from each amount.
            - `index`, `date`, `as_at`: bring amounts from the column `date` to the prices of
              `as_at`, such as "2025-07-01". The index is a yearly rate such as "5%", or levels by
              year or date: a mapping, a frame or a file.
            - `holdout`: the share of rows to score on; 0.2 by default, and 0 for none.
            - `holdout_by`: a column of dates or years. The latest rows are those scored on.
            - `refit`: whether to fit again to all rows after scoring; true by default.
            - `bootstrap`: how many refits to store for ranges, from 19 to 199; none by default.
            - `seed`: the same seed gives the same model; 0 by default.
            - `device`: "auto", "cpu" or "cuda".
            - `strict`: whether to refuse the rows that would otherwise be left out.
            - `file`: how to read a file, such as `{"delimiter": ";"}`.
            - `schema`: how to treat columns, such as `{"categorical": ["zone"]}`.

    Returns:
        The published version, ready to quote.

    Raises:
        TailquoteError: A setting or the data is at fault. The message says what to change.

    Warns:
        ModelWarning: For rows and columns that were left out, and for doubts about the fit.

    Example:
        >>> import tailquote
        >>> model = tailquote.train("claims.csv", target="amount", name="theft", model="glm")
        >>> model.manifest.metrics.scores  # on the held-out rows
    """
    check_name(name)
    with open_registry() as registry, importing_training(), progress_bar() as progress:
        from training import pipeline
        from training.config import load_config

        if "index" in settings:
            settings["index"] = index_from(settings["index"])
        config = load_config(None, settings | {"target": target})
        bundle = pipeline.train(table_from(claims, config.file), config, progress)
        published = registry.publish(name, bundle, promote=promote, by=operator_name())
    manifest, schema = bundle.manifest, bundle.manifest.feature_schema
    left_out = [f"Left out {column.name!r}: {column.reason}." for column in schema.left_out]
    on_the_fit = [each.message for each in manifest.warnings]
    for message in (*manifest.data.notes, *left_out, *schema.notes, *on_the_fit):
        warnings.warn(message, ModelWarning, stacklevel=2)
    return load(f"{published.name}@{published.version}")
