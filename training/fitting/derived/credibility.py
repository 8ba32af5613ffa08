"""Hierarchical credibility (Jewell 1975), around a smooth surface.

Each group of each tier has a normal effect. Given what the claims say of each level, one pass up
the tiers and one down give the exact posterior, at a cost in proportion to the levels. The
variances are those that make the claims likeliest, by MacKay's (1992) update.
"""

from dataclasses import dataclass

import numpy as np
import torch
from scipy import linalg, sparse

from lossdist.arrays import FloatArray, IntArray
from training.fitting.bayes.likelihood import chunks
from training.fitting.derived.nesting import Hierarchy
from training.predictors.derived.levels import LevelTables

_FIRST_VARIANCE, _LEAST_VARIANCE, _MOST_VARIANCE = 0.01, 1e-7, 25.0
_MOST_STEP, _MOST_HASTE = 5.0, 3.0
_INTERCEPT_VARIANCE = 100.0


@dataclass(frozen=True, eq=False)
class Solution:
    variances: FloatArray
    """The prior's variances: for each tier, and then for each size of bump."""
    effects: list[FloatArray]
    """Each group's effect, by tier."""
    errors: list[FloatArray]
    """The variance of each group's whole effect, its own and its parents', by tier."""
    heights: FloatArray
    totals: FloatArray
    """Each level's whole effect, with the surface at its place."""
    freedoms: FloatArray
    """The effective number of parameters that goes with each of `variances`."""
    evidence: float
    """The log of the claims' likelihood, over that with no effects."""
    next_variances: FloatArray
    credibilities: list[FloatArray]
    """The weight on each group's own claims, against its parent's, by tier."""


class Credibility:
    def __init__(self, hierarchy: Hierarchy, risks: FloatArray) -> None:
        self.hierarchy, self.levels = hierarchy, hierarchy.tiers[0].of_rows(risks)
        tiers, place = hierarchy.tiers, hierarchy.place
        self._groups = [tier.of_rows(risks).astype(np.int32) for tier in tiers]
        self._sums = [
            _summing(parents, above.size)
            for parents, above in zip(hierarchy.parents, tiers[1:], strict=True)
        ]
        self._sizes = place.bumps.sizes if place else []
        # Each level lies where its first row does. The last column is an intercept.
        self._basis = np.zeros((tiers[0].size, sum(self._sizes) + 1))
        self._basis[:, -1] = 1
        self._risks, self._strays = risks, np.empty(0, np.intp)
        if place:
            seen, first = np.unique(self.levels, return_index=True)
            self._basis[seen, :-1] = place(torch.from_numpy(risks[first])).numpy()
            own = np.nan_to_num(risks[:, place.factors.tolist()], nan=np.inf)
            usual = own[first[np.searchsorted(seen, self.levels)]]
            self._strays = np.flatnonzero((own != usual).any(axis=1))

    @property
    def first_variances(self) -> FloatArray:
        return np.full(len(self.hierarchy.tiers) + len(self._sizes), _FIRST_VARIANCE)

    def by_level(self, values: FloatArray) -> FloatArray:
        return np.bincount(self.levels, values, len(self._basis)).astype(np.float64)

    def solve(self, information: FloatArray, score: FloatArray, variances: FloatArray) -> Solution:
        """Solve for levels' whole effects u, each of log-likelihood score u - information u²/2."""
        count = len(self.hierarchy.tiers)
        prior = np.append(np.repeat(variances[count:], self._sizes), _INTERCEPT_VARIANCE)
        # The score and each column of the basis go through the tiers side by side.
        sides = np.column_stack([score, information[:, None] * self._basis])
        rising, evidence = [(information, sides)], 0.0
        products = np.zeros((sides.shape[1],) * 2)
        products[1:] = self._basis.T @ sides
        for at, variance in enumerate(variances[:count]):
            seen, said = rising[-1]
            doubt = 1 / (1 + variance * seen)
            rooted = said * np.sqrt(variance * doubt)[:, None]
            products -= rooted.T @ rooted
            evidence += 0.5 * np.log(doubt).sum()
            if at < count - 1:
                total = self._sums[at]
                rising.append((total @ (seen * doubt), total @ (said * doubt[:, None])))
        root = linalg.cholesky(products[1:, 1:] + np.diag(1 / prior), lower=True)
        whitening = linalg.solve_triangular(root, np.eye(len(root)), lower=True)
        heights = whitening.T @ (whitening @ products[1:, 0])
        evidence += 0.5 * (heights @ products[1:, 0] - products[0, 0])
        evidence -= np.log(np.diag(root)).sum() + 0.5 * np.log(prior).sum()
        evidence += 0.5 * np.log1p(_INTERCEPT_VARIANCE * information.sum())
        evidence -= 0.5 * score.sum() ** 2 / (information.sum() + 1 / _INTERCEPT_VARIANCE)

        # From here on, the first column is an effect, and the rest are its error from the basis.
        mixing = np.block([[1, np.zeros(len(root))], [-heights[:, None], whitening.T]])
        effects, errors, shares = list[FloatArray](), list[FloatArray](), list[FloatArray]()
        above, above_error = np.zeros((1, len(mixing))), np.zeros(1)
        for at in reversed(range(count)):
            (seen, said), variance = rising[at], variances[at]
            parents = self.hierarchy.parents[at] if at < count - 1 else np.zeros(len(seen), int)
            above, above_error = above[parents], above_error[parents]
            doubt = 1 / (1 + variance * seen)
            own = (variance * doubt)[:, None] * (said @ mixing - seen[:, None] * above)
            share = variance * seen * doubt * (1 - seen * doubt * above_error)
            shares.insert(0, share - _squares(own[:, 1:]) / variance)
            above, above_error = above + own, doubt**2 * above_error + variance * doubt
            effects.insert(0, own[:, 0].copy())
            errors.insert(0, above_error)
        errors[0] = errors[0] + _squares(self._basis @ whitening.T - above[:, 1:])

        ends = np.cumsum(self._sizes, dtype=int)
        shares += np.split(1 - _squares(whitening.T) / prior, ends)[:-1]
        sizes = np.array([each @ each for each in (*effects, *np.split(heights, ends)[:-1])])
        totals = above[:, 0] + self._basis[:, :-1] @ heights[:-1]
        freedoms = np.array([max(each.sum(), 1e-12) for each in shares])
        # Where each effect is only slightly credible, the plain update crawls.
        haste = np.clip(freedoms / [each @ each + 1e-24 for each in shares] / 2, 1, _MOST_HASTE)
        steps = ((sizes / freedoms / variances) ** haste).clip(1 / _MOST_STEP, _MOST_STEP)
        following = (variances * steps).clip(_LEAST_VARIANCE, _MOST_VARIANCE)
        weights = [
            v * seen / (1 + v * seen) for v, (seen, _) in zip(variances, rising, strict=False)
        ]
        return Solution(
            variances,
            effects,
            errors,
            heights[:-1],
            totals,
            freedoms,
            float(evidence),
            following,
            weights,
        )

    def at_rows(self, solution: Solution) -> FloatArray:
        """The effects as they are served: by each row's own parents and coordinates."""
        values = (self._basis[:, :-1] @ solution.heights)[self.levels]
        if place := self.hierarchy.place:
            for rows in (self._strays[part] for part in chunks(len(self._strays))):
                values[rows] = place(torch.from_numpy(self._risks[rows])).numpy() @ solution.heights
        for effects, groups in zip(solution.effects, self._groups, strict=True):
            values += effects[groups]
        return values

    def tables(self, solution: Solution) -> LevelTables:
        """The served tables. An empty group has no own effect, and adds all its tier's variance."""
        effects, variances = dict[int, FloatArray](), dict[int, FloatArray]()
        rows = np.bincount(self.levels, minlength=len(self._basis)).astype(np.float64)
        for at, tier in enumerate(self.hierarchy.tiers):
            added, has_rows = solution.errors[at], rows > 0
            if at < len(self._sums):
                added = added - solution.errors[at + 1][self.hierarchy.parents[at]]
                rows = self._sums[at] @ rows
            added = np.where(has_rows, added, solution.variances[at])
            effects[tier.factor] = effects.get(tier.factor, 0) + solution.effects[at][tier.groups]
            variances[tier.factor] = variances.get(tier.factor, 0) + added[tier.groups]
        return LevelTables(effects, variances, solution.heights)


def _summing(parents: IntArray, size: int) -> sparse.csr_array:
    """The matrix that totals groups by their parent."""
    places = parents, np.arange(len(parents))
    return sparse.csr_array((np.ones(len(parents)), places), (size, len(parents)))


def _squares(matrix: FloatArray) -> FloatArray:
    return np.asarray(np.einsum("ij,ij->i", matrix, matrix))
