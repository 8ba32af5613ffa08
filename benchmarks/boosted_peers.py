"""LightGBM and LightGBMLSS, as a data scientist would use them. Run `make lightgbmlss` first."""

import sys
from collections.abc import Callable
from pathlib import Path

import lightgbm
import numpy as np
import polars as pl
from scipy import special
from sklearn.preprocessing import TargetEncoder

from lossdist.arrays import FloatArray

Survival = Callable[[FloatArray], FloatArray]
"""From a row of amounts to (risk, amount)."""

_SETTINGS = {"learning_rate": 0.05, "num_leaves": 15, "min_data_in_leaf": 200, "verbosity": -1}
_MOST_TREES, _PATIENCE = 2000, 40


def _encoded(book: pl.DataFrame, new: pl.DataFrame, target: FloatArray) -> list[FloatArray]:
    """Each level as its shrunken mean target, out of fold."""
    levels = [name for name in new.columns if new[name].dtype == pl.String or name == "postcode"]
    encoder = TargetEncoder(target_type="continuous", smooth=30 / min(target.mean(), 1))
    texts = [each.select(levels).cast(pl.String).to_numpy() for each in (book, new)]
    means = encoder.fit_transform(texts[0], target), encoder.transform(texts[1])
    numbers = [name for name in new.columns if name not in levels]
    return [np.hstack([x.select(numbers), own]) for x, own in zip((book, new), means, strict=True)]


def _split(rows: FloatArray, target: FloatArray, weight: FloatArray) -> list[lightgbm.Dataset]:
    held = np.arange(len(rows)) % 5 == 0
    return [lightgbm.Dataset(rows[x], target[x], weight=weight[x]) for x in (~held, held)]


def _stopping() -> list[Callable[..., None]]:
    return [lightgbm.early_stopping(_PATIENCE, verbose=False)]


def _boosted(sets: list[lightgbm.Dataset], objective: str) -> lightgbm.Booster:
    settings = _SETTINGS | {"objective": objective}
    return lightgbm.train(settings, sets[0], _MOST_TREES, sets[1:], callbacks=_stopping())


def lightgbm_sizes(book: pl.DataFrame, new: pl.DataFrame) -> Survival:
    """Trees for the log amount, around which the held-out residuals give the shape."""
    logs = book["amount"].log().to_numpy()
    rows, wanted = _encoded(book, new, logs)
    trees = _boosted(_split(rows, logs, np.ones(len(logs))), "regression")
    residuals, centres = np.sort(logs[::5] - trees.predict(rows[::5])), trees.predict(wanted)
    return lambda y: 1 - residuals.searchsorted(np.log(y) - centres[:, None]) / len(residuals)


def lightgbmlss_sizes(book: pl.DataFrame, new: pl.DataFrame) -> Survival:
    """Trees for the location and the spread of a lognormal."""
    sys.path.append(str(Path(__file__).parents[1] / "build" / "lightgbmlss"))
    import pandas as pd
    from lightgbmlss.distributions.Gaussian import Gaussian
    from lightgbmlss.model import LightGBMLSS

    logs = book["amount"].log().to_numpy()
    rows, wanted = _encoded(book, new, logs)
    sets, model = _split(rows, logs, np.ones(len(logs))), LightGBMLSS(Gaussian())
    model.train(dict(_SETTINGS), sets[0], _MOST_TREES, sets[1:], callbacks=_stopping())
    found = model.predict(pd.DataFrame(wanted), pred_type="parameters")
    mu, sigma = (found[name].to_numpy(float)[:, None] for name in ("loc", "scale"))
    return lambda y: special.ndtr((mu - np.log(y)) / sigma)


def lightgbm_counts(book: pl.DataFrame, new: pl.DataFrame) -> FloatArray:
    years = book["years"].to_numpy()
    rates = book["claims"].to_numpy() / years
    rows, wanted = _encoded(book, new, book["claims"].to_numpy().astype(float))
    return _boosted(_split(rows, rates, years), "poisson").predict(wanted)
