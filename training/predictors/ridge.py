"""Choosing a ridge penalty from the data, with no refitting."""

import numpy as np

from lossdist.arrays import FloatArray
from training.data.claims import Claims
from training.predictors.design import Design
from training.predictors.linear import Scaling
from training.predictors.sparse import in_pieces


def choose_ridge(design: Design, claims: Claims, response: FloatArray) -> float:
    """The prior precision that generalised cross-validation picks for a linear fit of `response`.

    Golub, Heath and Wahba (1979). The response stands in for the model's own linear predictor.
    """
    if not design.names:
        return 0.0
    rows, scaling = len(claims), Scaling.of(design, claims)
    centred = response - claims.average(response)
    pull, pieces = claims.weight * centred, in_pieces(design, claims.risks, len(design.names))
    products = (sum(pull[at] @ columns for at, columns in pieces) / scaling.unit)[scaling.kept]
    variances, axes = np.linalg.eigh(scaling.covariance)
    variances = np.maximum(variances, 1e-14)
    explained = (axes.T @ products / claims.weight.sum()) ** 2
    penalties = np.geomspace(1e-2, 1e5, 57)
    kept = variances / (variances + penalties[:, None] / rows)
    residual = claims.average(centred**2) - (kept * (2 - kept) * explained / variances).sum(axis=1)
    residual = np.maximum(residual, 1e-12)
    freedom = np.maximum(1 - (1 + kept.sum(axis=1)) / claims.effective_rows, 1e-6)
    best = int(np.argmin(residual / freedom**2))
    return float(penalties[best] * freedom[best] / residual[best])
