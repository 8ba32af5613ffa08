"""Training from a frame. PyTorch is imported only when this runs."""

import warnings
from os import PathLike
from pathlib import Path
from typing import Any

from model_registry.references import check_name
from riskdata.files.read import read_table
from tailquote.errors import ModelWarning
from tailquote.frames import as_table, without_totals
from tailquote.identity import operator_name
from tailquote.model import Model, load
from tailquote.own_packages import importing_training
from tailquote.progress import progress_bar
from tailquote.settings import open_registry


def train(claims: Any, *, target: str, name: str, promote: bool = False, **settings: Any) -> Model:
    """Fit a pandas frame, a polars frame or a file, and publish it as the next version of `name`.

    `settings` are the keys of a training config, such as `model`, `features` and `options`.
    """
    check_name(name)
    with open_registry() as registry, importing_training(), progress_bar() as progress:
        from training import pipeline
        from training.config import load_config

        config = load_config(None, settings | {"target": target})
        if isinstance(claims, str | PathLike):
            table = read_table(Path(claims), config.file)
        else:
            table = without_totals(as_table(claims, config.file))
        bundle = pipeline.train(table, config, progress)
        published = registry.publish(name, bundle, promote=promote, by=operator_name())
    manifest, schema = bundle.manifest, bundle.manifest.feature_schema
    left_out = [f"Left out {column.name!r}: {column.reason}." for column in schema.left_out]
    on_the_fit = [each.message for each in manifest.warnings]
    for message in (*manifest.data.notes, *left_out, *schema.notes, *on_the_fit):
        warnings.warn(message, ModelWarning, stacklevel=2)
    return load(f"{published.name}@{published.version}")
