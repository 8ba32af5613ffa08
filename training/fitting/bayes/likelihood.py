"""The log-likelihood of claims and its derivatives, for outputs that are linear in coefficients."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch

from lossdist.arrays import FloatArray
from training.laws.base import Head
from training.laws.batch import Batch

_STEP = 1e-5
# Of the scores' outer product in the information. It steadies the directions in which a mixture's
# own curvature is flat or negative.
_OUTER_SHARE = 0.2


class RowLikelihood:
    """Each row's log-likelihood, as a function of its outputs less their fixed part."""

    def __init__(self, head: Head, batch: Batch, fixed: FloatArray, weight: FloatArray) -> None:
        self.head, self.batch, self.fixed, self.weight = head, batch, fixed, weight

    def __call__(self, outputs: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The values, and their gradients as (row, output)."""
        raw = torch.from_numpy(outputs + self.fixed).requires_grad_()
        rows = self.head.law(raw).log_likelihood(self.batch)
        rows = rows - self.head.restraint(raw) / self.weight.sum()
        (gradient,) = torch.autograd.grad(rows.sum(), raw)
        return rows.detach().numpy(), gradient.numpy()


class LinearLikelihood:
    """Each output has columns of its own, and the coefficients follow in the same order."""

    def __init__(self, rows: RowLikelihood, columns: Sequence[FloatArray]) -> None:
        self.rows, self.columns = rows, columns
        ends = np.cumsum([0, *(each.shape[1] for each in columns)]).tolist()
        self.spans = [slice(start, stop) for start, stop in pairwise(ends)]

    def outputs(self, coefficients: FloatArray) -> FloatArray:
        own = zip(self.columns, self.spans, strict=True)
        return np.column_stack([columns @ coefficients[span] for columns, span in own])

    def value_and_score(self, coefficients: FloatArray) -> tuple[float, FloatArray]:
        values, gradients = self.rows(self.outputs(coefficients))
        weighted = gradients.T * self.rows.weight
        score = [own @ columns for own, columns in zip(weighted, self.columns, strict=True)]
        return float(self.rows.weight @ values), np.concatenate(score)

    def row_scores(self, coefficients: FloatArray) -> FloatArray:
        """Each row's own gradient, unweighted."""
        gradients = self.rows(self.outputs(coefficients))[1]
        return np.hstack([each * gradients[:, [at]] for at, each in enumerate(self.columns)])

    def information(self, coefficients: FloatArray) -> FloatArray:
        """Minus the Hessian, by a difference of gradients in each output, made semi-definite."""
        outputs = self.outputs(coefficients)
        gradients = self.rows(outputs)[1]
        matrix = np.zeros((len(coefficients), len(coefficients)))
        free = [at for at, columns in enumerate(self.columns) if columns.shape[1]]
        for place, first in enumerate(free):
            moved = self.rows(outputs + _STEP * (np.arange(len(self.columns)) == first))[1]
            curvature = (1 - _OUTER_SHARE) / _STEP * (gradients - moved)
            curvature += _OUTER_SHARE * gradients * gradients[:, [first]]
            curvature = np.nan_to_num(curvature) * self.rows.weight[:, None]
            for second in free[place:]:
                narrow, wide = sorted((first, second), key=lambda at: self.columns[at].shape[1])
                block = (self.columns[narrow] * curvature[:, [second]]).T @ self.columns[wide]
                matrix[self.spans[narrow], self.spans[wide]] = block
                matrix[self.spans[wide], self.spans[narrow]] = block.T
        unit = np.sqrt(np.abs(np.diag(matrix)) + 1)
        values, axes = np.linalg.eigh(matrix / np.outer(unit, unit))
        return np.asarray((axes * np.abs(values)) @ axes.T * np.outer(unit, unit))
