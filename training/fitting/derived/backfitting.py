"""One response as an additive model, plus levels, plus trees. Each is refitted to what is left."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from lossdist.arrays import FloatArray
from riskdata.schema import Schema
from training.data.claims import Claims
from training.fitting.bayes.designed_claims import DesignedClaims
from training.fitting.bayes.likelihood import SingleArray, chunks, weighted_gram
from training.fitting.bayes.scale import prior_on_scale
from training.fitting.bayes.shrinkage import shrinkages
from training.fitting.derived.boosting import Boosting
from training.fitting.derived.credibility import Credibility, Solution
from training.fitting.derived.responses import Response
from training.fitting.task import Progress
from training.predictors.derived.levels import LevelTables
from training.predictors.derived.trees import Forest
from training.predictors.groups import Group, GroupedDesign

_SWEEPS, _ROUGH_SWEEPS, _SWEEPS_AFTER_TREES, _UPDATES = 6, 2, 2, 2
# The log of the likelihood ratio that a factor's levels need. Their variances were fitted too.
_LEAST_EVIDENCE = 1.5
# Far from the fit, a Newton step for counts or odds overshoots.
_LONGEST_STEP = 1.5
_LEFT_TO_TREES = 0.75
_MOST_LEVERAGE = 0.999
# Of the log-likelihood that trees gain on their own rows, about a unit for each parameter is noise.
_NEGLIGIBLE_FLATTERY = 0.1


@dataclass(frozen=True, eq=False)
class Terms:
    groups: Sequence[Group]
    values: SingleArray
    """The values as (term, row), after an intercept."""
    design: GroupedDesign
    rising: FloatArray | None = None
    """Rows whose products with the coefficients may not be negative."""

    @classmethod
    def of(cls, schema: Schema, claims: Claims) -> "Terms":
        design = GroupedDesign(schema, claims.risks)
        values = np.empty((1 + sum(x.width for x in design.groups), len(claims)), np.float32)
        for rows in chunks(len(claims)):
            designed = DesignedClaims(claims.take(rows), design)
            values[:, rows] = designed.terms(design.groups, intercept=True)
        return cls(design.groups, values, design)

    def along(self, risk: FloatArray, factor: int, values: FloatArray) -> FloatArray:
        """The terms of one risk, with a row for each of these values of one of its factors."""
        risks = np.tile(risk, (len(values), 1))
        risks[:, factor] = values
        columns = self.design.values(risks)
        return np.column_stack([np.ones(len(values)), *(x.values(columns) for x in self.groups)])


@dataclass(frozen=True, eq=False)
class Column:
    """A derived factor at the rows that it was fitted to."""

    served: FloatArray
    left_out: FloatArray
    """Its value as if each row had been left out, which is how a new risk meets it."""
    freedom: float
    is_given: bool
    """Whether rows can't be left out, so that a model must take it as it is."""

    @property
    def for_fitting(self) -> FloatArray:
        return self.served if self.is_given else self.left_out


@dataclass(frozen=True, eq=False)
class FittedLevels:
    solution: Solution
    tables: LevelTables
    column: Column


@dataclass(frozen=True, eq=False)
class Backfit:
    levels: list[FittedLevels | None]
    """Each hierarchy's fit, or None if its levels make no difference."""
    trees: tuple[Forest, Column] | None
    left_out: FloatArray
    """The whole fit, as if each row had been left out."""
    coefficients: FloatArray
    """Those of the terms."""
    error_root: FloatArray
    """A matrix that turns standard normals into the coefficients' errors."""


def backfit(
    response: Response,
    terms: Terms,
    hierarchies: Sequence[Credibility],
    boosting: Boosting | None,
    progress: Progress,
) -> Backfit:
    fit = _Fit(response, terms, hierarchies)
    for sweep in range(_SWEEPS):
        progress("levels" if hierarchies else "an additive model", 0.3 * sweep / _SWEEPS)
        fit.sweep(is_rough=sweep < _ROUGH_SWEEPS)
    trees = _add_trees(fit, boosting, progress) if boosting else None
    for _ in range(_SWEEPS_AFTER_TREES if trees or (boosting and terms.rising is not None) else 0):
        fit.sweep()

    levels = [each.fitted(fit.response, fit.total) for each in fit.levels]
    columns = [*(each.column for each in levels if each), *([trees[1]] if trees else [])]
    left_out = fit.total + sum(x.left_out - x.served for x in columns)
    return Backfit(levels, trees, left_out, fit.additive.coefficients, fit.additive.error_root)


def _add_trees(fit: "_Fit", boosting: Boosting, progress: Progress) -> tuple[Forest, Column] | None:
    def trying(at: int) -> None:
        progress(f"trying interactions, tree {at}", 0.3 + 0.3 * at / (at + 50))

    def fitting(at: int) -> None:
        progress(f"interactions, tree {at} of {count}", 0.6 + 0.2 * at / count)

    def leaving_out(fold: int) -> None:
        progress(f"interactions, fold {fold}", 0.8 + 0.03 * fold)

    response, rival = fit.response, fit.total
    fit.additive.make_room()
    count = boosting.useful_trees(response, offset := fit.total, rival, trying)
    if not (count and (found := boosting.fit(response, offset, count, fitting))):
        return None
    forest, left_out = found
    fit.trees = left_out
    gain = response.losses(offset).sum() - response.losses(fit.total).sum()
    if response.can_leave_out and forest.freedom > _NEGLIGIBLE_FLATTERY * gain:
        left_out = boosting.out_of_fold(response, offset, count, leaving_out)
    return forest, Column(fit.trees, left_out, forest.freedom, not response.can_leave_out)


class _Fit:
    def __init__(
        self, response: Response, terms: Terms, hierarchies: Sequence[Credibility]
    ) -> None:
        self.response = response
        self.additive = _Additive(terms, response.start)
        self.levels = [_Levels(each) for each in hierarchies]
        self.trees = np.zeros(len(response.weight))

    @property
    def total(self) -> FloatArray:
        return sum((each.values for each in self.levels), self.additive.values + self.trees)

    def sweep(self, *, is_rough: bool = False) -> None:
        """Step each part, then refit the dispersion unless `is_rough`: misfit would pass for it."""
        parts: list[_Additive | _Levels] = [self.additive, *self.levels]
        for part in parts:
            part.step(*self.response.slopes(self.total))
        if not is_rough:
            self.response = self.response.refined(self.total, sum(part.freedom for part in parts))


class _Additive:
    """The ordinary factors, which are here only so that nothing else takes their effects."""

    def __init__(self, terms: Terms, start: float) -> None:
        groups, self._terms, self._rising = terms.groups, terms.values, terms.rising
        ends = np.cumsum([1, *(group.width for group in groups)])
        self._groups = [
            (slice(a, b), prior_on_scale(group), 0)
            for a, b, group in zip(ends, ends[1:], groups, strict=False)
        ]
        self._precisions = np.append(1e-4, np.full(ends[-1] - 1, 100.0))
        self.coefficients, self._covariance = np.zeros(ends[-1]), np.diag(1 / self._precisions)
        self.values, self.freedom = np.full(self._terms.shape[1], start), 1.0

    @property
    def error_root(self) -> FloatArray:
        variances, axes = np.linalg.eigh(self._covariance)
        return np.asarray(axes * np.sqrt(np.maximum(variances, 0)))

    def make_room(self) -> None:
        """Give up most of any effect that has a direction.

        Trees that keep to it can only add to a slope, so could not flatten it for some risks.
        """
        if self._rising is not None:
            given = _LEFT_TO_TREES * self.coefficients * self._rising.any(axis=0)
            self.coefficients = self.coefficients - given
            self.values = self.values - given.astype(np.float32) @ self._terms

    def step(self, score: FloatArray, information: FloatArray) -> None:
        curvature = weighted_gram(self._terms, information)
        said = self._terms @ score.astype(np.float32) + curvature @ self.coefficients
        found = shrinkages(curvature, said, self._precisions, self._groups)
        for (span, _, _), each in zip(self._groups, found, strict=True):
            self._precisions[span] = 1 / each.variance
        covariance = np.linalg.inv(curvature + np.diag(self._precisions))
        mode, self._covariance = covariance @ said, covariance
        if self._rising is not None:
            # The nearest point that is allowed, as the posterior measures distance: by its dual.
            root = self.error_root
            pushes = optimize.nnls(root.T @ self._rising.T, -root.T @ said, maxiter=10_000)[0]
            mode = mode + covariance @ (self._rising.T @ pushes)
        step = mode - self.coefficients
        moves = step.astype(np.float32) @ self._terms
        share = _LONGEST_STEP / max(float(np.quantile(np.abs(moves[::7]), 0.999)), _LONGEST_STEP)
        self.coefficients += share * step
        self.values = self.values + share * moves
        self.freedom = float((covariance * curvature).sum())


class _Levels:
    def __init__(self, credibility: Credibility) -> None:
        self._credibility = credibility
        self._solution: Solution | None = None
        self.values, self.freedom = np.zeros(len(credibility.levels)), 0.0

    def step(self, score: FloatArray, information: FloatArray) -> None:
        credibility, last = self._credibility, self._solution
        seen, pull = credibility.by_level(information), credibility.by_level(score)
        # Where claims are far above those expected, their own number is the better curvature.
        seen = np.maximum(seen, pull / _LONGEST_STEP * (pull > 10))
        said = pull + (seen * last.totals if last else 0)
        for _ in range(_UPDATES):
            variances = last.next_variances if last else credibility.first_variances
            last = self._solution = credibility.solve(seen, said, variances)
        assert last
        self.values, self.freedom = credibility.at_rows(last), float(last.freedoms.sum())

    def fitted(self, response: Response, total: FloatArray) -> FittedLevels | None:
        solution = self._solution
        if solution is None or solution.evidence < _LEAST_EVIDENCE:
            return None
        # One Newton step away from each row (Pregibon 1981).
        score, information = response.slopes(total)
        variance = solution.errors[0][self._credibility.levels]
        pull = variance * score / (1 - np.minimum(variance * information, _MOST_LEVERAGE))
        column = Column(self.values, self.values - pull, self.freedom, not response.can_leave_out)
        return FittedLevels(solution, self._credibility.tables(solution), column)
