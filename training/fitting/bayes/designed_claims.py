"""Claims with their columns of a design, which are worked out once for all the fits to them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import torch

from lossdist.arrays import FloatArray
from training.data.claims import Claims
from training.fitting.bayes.likelihood import SingleArray, chunks
from training.fitting.model import batch_of
from training.laws.batch import Batch
from training.predictors.groups import Group, GroupedDesign

SAMPLE = 20_000
"""The rows of a large book that a fit starts from."""


class DesignedClaims:
    def __init__(self, claims: Claims, design: GroupedDesign) -> None:
        self.claims, self.design = claims, design
        # (column, claim). In a large book this is most of a fit's memory.
        precision = np.float32 if claims.is_large else np.float64
        self._columns = np.empty((design.width, len(claims)), precision)
        for rows in chunks(len(claims)):
            self._columns[:, rows] = design.values(claims.risks[rows]).T

    @cached_property
    def batches(self) -> list[Batch]:
        """A batch for each of the claims' `chunks`."""
        parts = map(self.claims.take, chunks(len(self.claims)))
        return [batch_of(x, torch.zeros(len(x), 1, dtype=torch.float64)) for x in parts]

    @cached_property
    def sample(self) -> "DesignedClaims":
        return DesignedClaims(self.claims.sample(SAMPLE), self.design)

    def along(self, slopes: FloatArray) -> FloatArray:
        """The columns times `slopes`, which is (column) or (column, output). Claims come last."""
        used = np.flatnonzero(slopes.reshape(len(slopes), -1).any(axis=1))
        parts = [slopes[used].T @ self._columns[used, rows] for rows in chunks(len(self.claims))]
        return np.concatenate(parts, axis=-1)

    def terms(self, groups: Sequence[Group], *, intercept: bool = False) -> SingleArray:
        """The groups' terms as (term, claim), in single precision. An intercept comes first."""
        ends = np.cumsum([int(intercept), *(group.width for group in groups)])
        terms = np.ones((ends[-1], len(self.claims)), np.float32)
        for group, start, stop in zip(groups, ends, ends[1:], strict=False):
            used = np.flatnonzero(group.basis.any(axis=1))
            basis = group.basis[used].T.astype(self._columns.dtype)
            for rows in chunks(len(self.claims)):
                terms[start:stop, rows] = basis @ self._columns[used, rows]
        return terms
