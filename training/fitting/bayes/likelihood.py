"""The log-likelihood of claims and its derivatives, for outputs that are linear in coefficients.

Arrays here have the claims along their last axis, which keeps each operation on them quick.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch
from numpy.typing import NDArray

from lossdist.arrays import FloatArray
from training.fitting.bayes.gradients import closed_form, single_form
from training.laws.base import Head
from training.laws.batch import Batch

SingleArray = NDArray[np.float32]
"""For a fit's terms, whose products with anything take as long as reading them does."""

_STEP = 1e-5
_ROWS_FOR_SINGLE = 5000
# Of the scores' outer product in the information. It steadies the directions in which a mixture's
# own curvature is flat or negative.
_OUTER_SHARE = 0.2
# Of a curvature, relative to the diagonal: more than single precision loses.
_ROUNDING = 1e-5


class RowLikelihood:
    """Each row's log-likelihood, as a function of its outputs less their fixed part."""

    def __init__(self, head: Head, batch: Batch, fixed: FloatArray, weight: FloatArray) -> None:
        self.head, self.batch, self.fixed, self.weight = head, batch, fixed, weight
        self._closed_form = closed_form(head, batch, weight.sum())
        is_large = len(weight) >= _ROWS_FOR_SINGLE
        self._single_form = single_form(head, batch, weight.sum()) if is_large else None
        self._single_fixed = fixed.astype(np.float32)

    def __call__(self, outputs: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The values, and their gradients as (output, row)."""
        return (self._closed_form or self.by_autograd)(outputs + self.fixed)

    def roughly(self, outputs: SingleArray) -> tuple[FloatArray, FloatArray]:
        """In single precision, if that is quicker."""
        if self._single_form is None:
            return self(outputs.astype(np.float64))
        return self._single_form(outputs + self._single_fixed)  # type: ignore[arg-type]

    def by_autograd(self, outputs: FloatArray) -> tuple[FloatArray, FloatArray]:
        raw = torch.from_numpy(outputs).T.requires_grad_()
        rows = self.head.law(raw).log_likelihood(self.batch)
        rows = rows - self.head.restraint(raw) / self.weight.sum()
        (gradient,) = torch.autograd.grad(rows.sum(), raw)
        return rows.detach().numpy(), gradient.T.contiguous().numpy()


class LinearLikelihood:
    """Each output has terms of its own, and the coefficients follow in the same order."""

    def __init__(self, rows: RowLikelihood, terms: Sequence[SingleArray]) -> None:
        self.rows, self.terms = rows, terms
        ends = np.cumsum([0, *map(len, terms)]).tolist()
        self.spans = [slice(start, stop) for start, stop in pairwise(ends)]

    def outputs(self, coefficients: FloatArray) -> FloatArray:
        return self._single_outputs(coefficients).astype(np.float64)

    def _single_outputs(self, coefficients: FloatArray) -> SingleArray:
        own, single = zip(self.terms, self.spans, strict=True), _single(coefficients)
        return np.array([single[span] @ terms for terms, span in own])

    def value_and_score(
        self, coefficients: FloatArray, *, roughly: bool = False
    ) -> tuple[float, FloatArray]:
        outputs = self._single_outputs(coefficients)
        values, gradients = (
            self.rows.roughly(outputs) if roughly else self.rows(outputs.astype(np.float64))
        )
        weighted = _single(gradients * self.rows.weight)
        score = [terms @ own for terms, own in zip(self.terms, weighted, strict=True)]
        return float(self.rows.weight @ values), np.concatenate(score, dtype=np.float64)

    def row_scores(self, coefficients: FloatArray, weight: FloatArray) -> SingleArray:
        """Each row's own gradient times its `weight`: (coefficient, row)."""
        gradients = _single(np.nan_to_num(self.rows(self.outputs(coefficients))[1]) * weight)
        scores = np.empty((len(coefficients), len(weight)), np.float32)
        for terms, gradient, span in zip(self.terms, gradients, self.spans, strict=True):
            np.multiply(terms, gradient, out=scores[span])
        return scores

    def information(self, coefficients: FloatArray) -> FloatArray:
        """Minus the Hessian, by a difference of gradients in each output, made semi-definite."""
        outputs = self.outputs(coefficients)
        gradients = self.rows(outputs)[1]
        matrix = np.zeros((len(coefficients), len(coefficients)))
        free = [at for at, terms in enumerate(self.terms) if len(terms)]
        for place, first in enumerate(free):
            moved = self.rows(outputs + _STEP * (np.arange(len(outputs)) == first)[:, None])[1]
            curvature = (1 - _OUTER_SHARE) / _STEP * (gradients - moved)
            curvature += _OUTER_SHARE * gradients * gradients[first]
            weighted = _single(np.nan_to_num(curvature, copy=False) * self.rows.weight)
            for second in free[place:]:
                narrow, wide = sorted((first, second), key=lambda at: len(self.terms[at]))
                block = (self.terms[narrow] * weighted[second]) @ self.terms[wide].T
                matrix[self.spans[narrow], self.spans[wide]] = block
                matrix[self.spans[wide], self.spans[narrow]] = block.T
        unit = np.sqrt(np.abs(np.diag(matrix)) + 1)
        units = np.outer(unit, unit)
        return np.asarray(_semi_definite(matrix / units) * units)


def gram(scores: SingleArray) -> FloatArray:
    """The sum of the rows' outer products, which rounding can't make indefinite."""
    matrix = (scores @ scores.T).astype(np.float64)
    return matrix + np.diag(_ROUNDING * np.diag(matrix))


def _semi_definite(matrix: FloatArray) -> FloatArray:
    """With the sign of any negative eigenvalue turned."""
    lifted = (matrix + matrix.T) / 2 + _ROUNDING * np.eye(len(matrix))
    try:
        np.linalg.cholesky(lifted)
    except np.linalg.LinAlgError:
        values, axes = np.linalg.eigh(lifted)
        return np.asarray((axes * np.abs(values)) @ axes.T)
    return lifted


def _single(values: FloatArray) -> SingleArray:
    """Without tiny numbers, whose products would be subnormal and a hundred times slower."""
    single = values.astype(np.float32)
    single *= np.abs(single) > 1e-12
    return single
