"""Boosted trees for what an additive model misses, if held-out rows support them."""

from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import torch

from lossdist.arrays import FloatArray
from riskdata.schema import Schema
from training.data.claims import Claims
from training.fitting.derived.responses import Response
from training.fitting.options import Options
from training.predictors.columns import Column, Columns, indicators
from training.predictors.derived.features import SpentFeature
from training.predictors.derived.trees import Forest
from training.predictors.sparse import in_pieces

if TYPE_CHECKING:
    from lightgbm import Booster

# With fewer, a held-out fifth can't tell trees from luck.
_ROWS_FOR_TREES = 3000
_RATE, _PATIENCE = 0.12, 25
# Each tree costs time in every quote.
_MOST_TREES = 250
_FOLDS = 5
# In standard errors of the held-out gain, which is flattered by stopping at its best.
_SUPPORTED = 2.5
_LEAST_SHARE_OF_LEVEL = 0.005
_SETTINGS = {
    "objective": "none",
    "learning_rate": _RATE,
    "num_leaves": 10,
    "min_data_in_leaf": 50,
    "min_sum_hessian_in_leaf": 10,
    "lambda_l2": 60,
    "max_delta_step": 2,
    "max_bin": 127,
    "use_missing": False,
    "deterministic": True,
    "force_col_wise": True,
    "verbosity": -1,
}


def tree_inputs(schema: Schema, risks: FloatArray) -> Columns:
    """The numbers, and an indicator for each level that has enough rows to split off.

    A date is left out, since a trend must act on the scale alone.
    """
    columns = []
    for at, feature in enumerate(schema.features):
        if feature.kind == "categorical":
            rows = np.bincount(risks[:, at].astype(np.intp), minlength=len(feature.labels))
            common = np.flatnonzero(rows >= _LEAST_SHARE_OF_LEVEL * len(risks))
            flags = indicators(schema, at)
            columns += [flags[code] for code in common[: 1 if len(rows) == 2 else None]]
        elif (
            feature.unit != "date"
            and schema.is_rated(feature)
            and not isinstance(feature, SpentFeature)
        ):
            columns += [Column(feature.name, at), *indicators(schema, at)]
    return Columns(schema, columns)


def missing_library() -> str | None:
    """Why LightGBM can't be used. On macOS it needs an OpenMP library that pip does not bring."""
    try:
        import lightgbm  # noqa: F401
    except (ImportError, OSError) as error:
        return str(error).strip().partition("\n")[0]
    return None


def wants_trees(options: Options, claims: Claims) -> bool:
    return options.has_trees and len(claims) >= _ROWS_FOR_TREES


def boosting_for(
    schema: Schema, claims: Claims, options: Options, signs: Mapping[int, int] | None = None
) -> "Boosting | None":
    """Boosting on these claims, if they could show an interaction. See `Boosting` for `signs`."""
    if not wants_trees(options, claims) or missing_library():
        return None
    inputs = tree_inputs(schema, claims.risks)
    has_pairs = len({column.factor for column in inputs.columns}) > 1
    return Boosting(inputs, claims.risks, signs) if has_pairs else None


class Boosting:
    """The rows are binned once, for all the fits to them."""

    def __init__(
        self, inputs: Columns, risks: FloatArray, signs: Mapping[int, int] | None = None
    ) -> None:
        """With `signs`, no tree falls as a number of sign 1 rises, or rises as one of -1 does."""
        import lightgbm  # Not at the top, since a small book never needs it.

        self.inputs = inputs
        self._settings = _SETTINGS | {"num_threads": torch.get_num_threads()}
        if signs:
            own = [signs.get(x.factor, 0) if x.level is None else 0 for x in inputs.columns]
            self._settings |= {"monotone_constraints": own}
        matrix = np.empty((len(risks), len(inputs.columns)), np.float32)
        for rows, columns in in_pieces(inputs, risks, len(inputs.columns)):
            matrix[rows] = columns.clip(-1e30, 1e30)
        # With a seed of its own, so that the user's seed moves only the networks.
        self._folds = (_FOLDS * np.random.default_rng(0).random(len(risks))).astype(np.int8)
        self._all = lightgbm.Dataset(matrix, np.zeros(len(risks)), params=self._settings)
        self._all.construct()

    def useful_trees(
        self,
        response: Response,
        offset: FloatArray,
        rival: FloatArray,
        report: Callable[[int], None],
    ) -> int:
        """How many do best on held-out rows; 0 unless they clearly beat the `rival` fit there."""
        held, best = self._folds == 0, 0
        rest, start = response.take(held), offset[held]
        growth = _Growth(self._booster(), response, offset, np.where(held, 0.0, 1.0))
        before, gains = rest.losses(rival[held]), np.zeros(len(start))
        most = -np.inf
        for count in growth.up_to(_MOST_TREES):
            report(count)
            own = before - rest.losses(start + growth.values[held])
            if own.sum() > most:
                best, gains, most = count, own, own.sum()
            if count == best + _PATIENCE:
                break
        return best if gains.sum() > _SUPPORTED * gains.std() * len(gains) ** 0.5 else 0

    def fit(
        self, response: Response, offset: FloatArray, count: int, report: Callable[[int], None]
    ) -> tuple[Forest, FloatArray] | None:
        """Trees on all the rows, with their values there; or None if nothing is left to split."""
        growth, grown = _Growth(self._booster(), response, offset, 1.0), 0
        for grown in growth.up_to(count):
            report(grown)
        if not grown:
            return None
        return Forest.of(growth.booster.free_dataset(), _RATE), growth.values

    def out_of_fold(
        self, response: Response, offset: FloatArray, count: int, report: Callable[[int], None]
    ) -> FloatArray:
        """Each row's value under `count` trees that were grown without it."""
        values = np.zeros(len(offset))
        for fold in range(_FOLDS):
            held = self._folds == fold
            growth = _Growth(self._booster(), response, offset, np.where(held, 0.0, 1.0))
            for _ in growth.up_to(count):
                report(fold + 1)
            values[held] = growth.values[held]
        return values

    def _booster(self) -> "Booster":
        import lightgbm

        return lightgbm.Booster(self._settings, self._all)


class _Growth:
    def __init__(
        self, booster: "Booster", response: Response, offset: FloatArray, used: FloatArray | float
    ) -> None:
        self.booster, self._response, self._offset, self._used = booster, response, offset, used
        self.values = np.zeros(len(offset))

    def up_to(self, most: int) -> Iterator[int]:
        """Add trees while any split is worth making, and give their number after each."""
        for count in range(1, most + 1):
            is_finished = self.booster.update(fobj=self._objective)
            self.booster.eval_train(self._record)
            if is_finished:
                return
            yield count

    def _objective(self, values: Any, _: Any) -> tuple[FloatArray, FloatArray]:
        score, information = self._response.slopes(self._offset + values)
        return -score * self._used, information * self._used

    def _record(self, values: Any, _: Any) -> tuple[str, float, bool]:
        self.values = values
        return "none", 0.0, False
