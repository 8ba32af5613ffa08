"""The log-likelihood of claims and its derivatives, for outputs that are linear in coefficients.

Arrays here have the claims along their last axis, which keeps each operation on them quick.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import torch
from numpy.typing import NDArray

from lossdist.arrays import FloatArray
from training.fitting.bayes.gradients import closed_form, single_form
from training.laws.base import Head
from training.laws.batch import Batch

SingleArray = NDArray[np.float32]
"""The type of a fit's terms, whose products with anything take as long as reading them does."""

_STEP = 1e-5
# Rows at a time, whose arrays stay in the processor's cache.
_CHUNK = 16_384
_ROWS_FOR_SINGLE = 5000
# Of the scores' outer product in the information. It steadies the directions in which a mixture's
# own curvature is flat or negative.
_OUTER_SHARE = 0.2
# Of a curvature, relative to the diagonal: more than single precision loses.
_ROUNDING = 1e-5


class RowLikelihood:
    """Each row's log-likelihood, as a function of its outputs less their fixed part."""

    def __init__(
        self, head: Head, batch: Batch, fixed: FloatArray, weight: FloatArray, claims: float
    ) -> None:
        """Hold some rows of a book that has this many `claims`."""
        self.head, self.batch, self.fixed, self.weight = head, batch, fixed, weight
        self._claims = claims
        self._closed_form = closed_form(head, batch, claims)
        is_large = len(weight) >= _ROWS_FOR_SINGLE
        self._single_form = single_form(head, batch, claims) if is_large else None
        self._single_fixed = fixed.astype(np.float32)

    def __call__(self, outputs: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The values, and their gradients as (output, row)."""
        return (self._closed_form or self.by_autograd)(outputs + self.fixed)

    def roughly(self, outputs: SingleArray) -> tuple[FloatArray, FloatArray]:
        """The values and their gradients, in single precision if that is quicker."""
        if self._single_form is None:
            return self(outputs.astype(np.float64))
        return self._single_form(outputs + self._single_fixed)  # type: ignore[arg-type]

    def by_autograd(self, outputs: FloatArray) -> tuple[FloatArray, FloatArray]:
        raw = torch.from_numpy(outputs).T.requires_grad_()
        rows = self.head.law(raw).log_likelihood(self.batch)
        rows = rows - self.head.restraint(raw) / self._claims
        (gradient,) = torch.autograd.grad(rows.sum(), raw)
        return rows.detach().numpy(), gradient.T.contiguous().numpy()


class LinearLikelihood:
    """A likelihood whose outputs are each linear in their own terms, with coefficients in turn."""

    def __init__(self, parts: Sequence[RowLikelihood], terms: Sequence[SingleArray]) -> None:
        """Join the likelihoods in `parts`, one for each of the rows' `chunks`."""
        ends = np.cumsum([0, *map(len, terms)]).tolist()
        self.spans = [slice(start, stop) for start, stop in pairwise(ends)]
        places = chunks(terms[0].shape[1])
        self._parts = [(x, [t[:, at] for t in terms]) for x, at in zip(parts, places, strict=True)]

    def value_and_score(
        self, coefficients: FloatArray, *, roughly: bool = False
    ) -> tuple[float, FloatArray]:
        value, score = 0.0, np.zeros(len(coefficients))
        for rows, terms, outputs in self._each(coefficients):
            values, gradients = rows.roughly(outputs) if roughly else rows(outputs.astype(float))
            weighted = _single(gradients * rows.weight)
            value += float(rows.weight @ values)
            score += np.concatenate([x @ own for x, own in zip(terms, weighted, strict=True)])
        return value, score

    def gradients(self, coefficients: FloatArray) -> FloatArray:
        """The gradient of each row's log-likelihood: (output, row)."""
        return np.hstack([rows(x.astype(float))[1] for rows, _, x in self._each(coefficients)])

    def outer_product(self, coefficients: FloatArray) -> FloatArray:
        """The sum of the rows' gradients' outer products, which rounding can't make indefinite."""
        matrix = np.zeros((len(coefficients), len(coefficients)))
        for rows, terms, outputs in self._each(coefficients):
            scores = _row_scores(terms, rows(outputs.astype(float))[1] * np.sqrt(rows.weight))
            matrix += scores @ scores.T
        return matrix + np.diag(_ROUNDING * np.diag(matrix))

    def influence(
        self, covariance: FloatArray, gradients: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """How far each (row, output) moves without that row: in all, and by its first term.

        This is one Newton step away from it (Pregibon 1981).
        """
        whole, first = np.zeros((2, *gradients.T.shape))
        single = -covariance.astype(np.float32)
        for (rows, terms), at in zip(self._parts, chunks(len(whole)), strict=True):
            steps = single @ _row_scores(terms, gradients[:, at] * rows.weight)
            for output, (own, span) in enumerate(zip(terms, self.spans, strict=True)):
                whole[at, output] = np.einsum("ij,ij->j", steps[span], own)
                first[at, output] = steps[span][:1].sum(axis=0)
        return whole, first

    def information(self, coefficients: FloatArray) -> FloatArray:
        """Minus the Hessian, by a difference of gradients in each output, made semi-definite."""
        matrix = np.zeros((len(coefficients), len(coefficients)))
        for rows, terms, outputs in self._each(coefficients):
            self._add_information(matrix, rows, terms, outputs.astype(float))
        unit = np.sqrt(np.abs(np.diag(matrix)) + 1)
        units = np.outer(unit, unit)
        return np.asarray(_semi_definite(matrix / units) * units)

    def _add_information(
        self, matrix: FloatArray, rows: RowLikelihood, terms: list[SingleArray], outputs: FloatArray
    ) -> None:
        gradients = rows(outputs)[1]
        free = [at for at, own in enumerate(terms) if len(own)]
        for place, first in enumerate(free):
            moved = rows(outputs + _STEP * (np.arange(len(outputs)) == first)[:, None])[1]
            curvature = (1 - _OUTER_SHARE) / _STEP * (gradients - moved)
            curvature += _OUTER_SHARE * gradients * gradients[first]
            weighted = _single(np.nan_to_num(curvature, copy=False) * rows.weight)
            for second in free[place:]:
                narrow, wide = sorted((first, second), key=lambda at: len(terms[at]))
                block = (terms[narrow] * weighted[second]) @ terms[wide].T
                matrix[self.spans[narrow], self.spans[wide]] += block
                if narrow != wide:
                    matrix[self.spans[wide], self.spans[narrow]] += block.T

    def _each(
        self, coefficients: FloatArray
    ) -> Iterator[tuple[RowLikelihood, list[SingleArray], SingleArray]]:
        """Each chunk of rows, with its terms and its outputs."""
        single = _single(coefficients)
        for rows, terms in self._parts:
            own = zip(terms, self.spans, strict=True)
            yield rows, terms, np.array([single[span] @ x for x, span in own])


def chunks(rows: int) -> list[slice]:
    """Slices of about equal size that cover the rows."""
    ends = np.linspace(0, rows, 1 + math.ceil(rows / _CHUNK)).astype(int).tolist()
    return [slice(start, stop) for start, stop in pairwise(ends)]


def weighted_gram(terms: SingleArray, weight: FloatArray) -> FloatArray:
    """The sum of the rows' outer products, which rounding can't make indefinite."""
    matrix, root = np.zeros((len(terms), len(terms))), _single(np.sqrt(weight))
    for rows in chunks(len(weight)):
        rooted = terms[:, rows] * root[rows]
        matrix += rooted @ rooted.T
    return matrix + np.diag(_ROUNDING * np.diag(matrix))


def _row_scores(terms: Sequence[SingleArray], gradients: FloatArray) -> SingleArray:
    """Each row's own gradient: (coefficient, row)."""
    own = zip(terms, _single(np.nan_to_num(gradients)), strict=True)
    return np.concatenate([x * gradient for x, gradient in own])


def _semi_definite(matrix: FloatArray) -> FloatArray:
    """The matrix, with the sign of any negative eigenvalue turned."""
    lifted = (matrix + matrix.T) / 2 + _ROUNDING * np.eye(len(matrix))
    try:
        np.linalg.cholesky(lifted)
    except np.linalg.LinAlgError:
        values, axes = np.linalg.eigh(lifted)
        return np.asarray((axes * np.abs(values)) @ axes.T)
    return lifted


def _single(values: FloatArray) -> SingleArray:
    """The values in float32, less tiny ones, whose subnormal products would be 100 times slower."""
    single = values.astype(np.float32)
    single *= np.abs(single) > 1e-12
    return single
