"""Fit a head whose outputs are additive in groups of terms, with a Laplace posterior."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, optimize, special

from lossdist.arrays import FloatArray
from training.errors import TrainingError
from training.fitting.bayes.designed_claims import DesignedClaims
from training.fitting.bayes.likelihood import LinearLikelihood, RowLikelihood, chunks
from training.fitting.bayes.shrinkage import DROPPED, GroupPrior, log_bayes_factor, shrinkages
from training.fitting.model import TorchModel
from training.laws.base import Head, Role
from training.predictors.additive import Additive
from training.predictors.groups import Group, GroupedDesign

# A Laplace posterior with shrunk terms is too narrow. The tail benchmark measures the coverage.
WIDENING = 1.15
_ROUNDS, _ROUNDS_AFTER_SAMPLE, _ITERATIONS = 3, 1, 60
# The posterior odds below which a large book does not weigh an effect beside the others.
_LEAST_ODDS = 0.02
# In standard errors of the coefficients.
_ROUGHLY, _FINELY = 0.25, 0.04


@dataclass(frozen=True, eq=False)
class Effect:
    """The part of one output that one group of terms gives."""

    output: int
    group: Group
    prior: GroupPrior
    variance: float = DROPPED
    """The variance of the normal prior that stands in for `prior`."""
    coefficients: FloatArray | None = None
    doubt: FloatArray | None = None
    """A root of the covariance that the stand-in leaves out, as in `Shrinkage`."""

    @property
    def is_kept(self) -> bool:
        return self.variance > 2 * DROPPED


@dataclass(frozen=True, eq=False)
class Posterior:
    """A normal approximation. Its coefficients go by output: the intercept, then each effect's."""

    head: Head
    design: GroupedDesign
    fixed_slopes: FloatArray
    """(design column, output): the part of the outputs that was given, and not fitted."""
    effects: tuple[Effect, ...]
    """The effects that were kept."""
    mean: FloatArray
    covariance: FloatArray
    row_scores: FloatArray
    """The slope of each claim's log-likelihood in each output."""
    influence: FloatArray
    """About how far the fit would move without each claim, by claim and output."""
    slope_influence: FloatArray
    """The part of that which is not through the intercepts."""
    freedom: float
    """The effective number of coefficients."""
    doubted: tuple[Effect, ...]
    """The effects, kept or not, that the claims leave less sure than `covariance` says."""

    def predictor(self, normals: FloatArray | None = None, *, doubting: bool = False) -> Additive:
        """The predictor at the mode, or with a drawn member for each row of standard `normals`.

        Draws for a range are `doubting`: they also stray along the effects that are `doubted`.
        """
        coefficients = self.mean[None]
        if normals is not None:
            coefficients = self.mean + normals @ np.linalg.cholesky(self.covariance).T
        intercepts, slopes = self._unpacked(coefficients)
        for at, each in enumerate(self.doubted if doubting else ()):
            assert each.doubt is not None
            strays = normal_draws(len(slopes), each.group.width, (self.size, at)) @ each.doubt.T
            slopes[:, : len(each.group.basis), each.output] += strays @ each.group.basis.T
        return Additive(self.design, intercepts, slopes + self.fixed_slopes, round(self.freedom))

    @property
    def size(self) -> int:
        return len(self.mean)

    def model(self) -> TorchModel:
        return TorchModel(self.head, self.predictor())

    @property
    def intercepts(self) -> FloatArray:
        """Each output for the average risk, less its start."""
        return self._unpacked(self.mean[None])[0].ravel()

    def as_fitted(self, offered: Sequence[Effect]) -> list[Effect]:
        """Each effect at its fitted values if it was kept, and otherwise dropped."""
        kept = {(each.output, each.group): each for each in self.effects}
        return [
            kept.get((x.output, x.group)) or Effect(x.output, x.group, x.prior) for x in offered
        ]

    def errors(self, effect: Effect) -> FloatArray:
        """The standard errors of an effect's coefficients."""
        return np.sqrt(np.diag(self.covariance)[_layout(self.head, self.effects)[1][effect]])

    def _unpacked(self, coefficients: FloatArray) -> tuple[FloatArray, FloatArray]:
        places, spans = _layout(self.head, self.effects)
        intercepts = np.zeros((len(coefficients), len(self.head.outputs)))
        intercepts[:, list(places)] = coefficients[:, list(places.values())]
        slopes = np.zeros((len(coefficients), self.design.width, len(self.head.outputs)))
        for effect, span in spans.items():
            basis = effect.group.basis
            slopes[:, : len(basis), effect.output] += coefficients[:, span] @ basis.T
        return intercepts, slopes


def fit_posterior(
    designed: DesignedClaims,
    head: Head,
    effects: Sequence[Effect],
    intercepts: FloatArray | None = None,
    fixed_slopes: FloatArray | None = None,
) -> Posterior:
    """Take turns to find the mode, and to settle how far each effect is shrunk.

    The claims' weights count as numbers of claims. An effect with a variance starts in the
    model, at its coefficients, and the others join if the claims call for them.
    """
    if fixed_slopes is None:
        located = [output.role is Role.LOCATION for output in head.outputs]
        fixed_slopes = np.outer(designed.design.given_slopes, located)
    rounds = _ROUNDS if effects else 0
    if designed.claims.is_large:
        with suppress(TrainingError):
            start = fit_posterior(designed.sample, head, effects, intercepts, fixed_slopes)
            intercepts, effects = start.intercepts, start.as_fitted(effects)
            rounds = min(rounds, _ROUNDS_AFTER_SAMPLE)
    search = _Search(designed, head, fixed_slopes)
    intercepts = np.zeros(len(head.outputs)) if intercepts is None else intercepts
    effects = sorted(effects, key=lambda effect: effect.output)
    with np.errstate(all="ignore"):
        for _ in range(rounds):
            intercepts, effects = search.mode(intercepts, effects, _ROUGHLY)
            if designed.claims.is_large:
                effects = search.screened(intercepts, effects)
            effects = search.shrunk(intercepts, effects)
        return search.posterior(*search.mode(intercepts, effects, _FINELY))


def normal_draws(count: int, size: int, stream: Sequence[int] = ()) -> FloatArray:
    """Normal draws, the same on every run, spread evenly along each axis so that a few go far."""
    (rng,) = np.random.default_rng([count, *stream]).spawn(1)
    cells = rng.permuted(np.tile((np.arange(count) + 0.5) / count, (size, 1)), axis=1).T
    return np.asarray(WIDENING * special.ndtri(cells)).reshape(count, size)


def _layout(head: Head, effects: Sequence[Effect]) -> tuple[dict[int, int], dict[Effect, slice]]:
    """Where each output's intercept lies among the coefficients, and where each effect does."""
    places, spans, size = {}, {}, 0
    for at, output in enumerate(head.outputs):
        if output.role is not Role.FIXED:
            places[at], size = size, size + 1
        for effect in (each for each in effects if each.output == at):
            spans[effect] = slice(size, size + effect.group.width)
            size += effect.group.width
    return places, spans


class _Search:
    def __init__(self, designed: DesignedClaims, head: Head, fixed_slopes: FloatArray) -> None:
        self.designed, self.head, self.fixed_slopes = designed, head, fixed_slopes
        fixed = designed.along(fixed_slopes) + [[output.start] for output in head.outputs]
        weight = designed.claims.weight
        self.parts = [
            RowLikelihood(head, batch, fixed[:, rows].copy(), weight[rows], weight.sum())
            for batch, rows in zip(designed.batches, chunks(len(weight)), strict=True)
        ]

    def mode(
        self, intercepts: FloatArray, effects: Sequence[Effect], tolerance: float
    ) -> tuple[FloatArray, list[Effect]]:
        kept = [effect for effect in effects if effect.is_kept]
        best = _mode(*self._posed(intercepts, kept), tolerance)
        places, spans = _layout(self.head, kept)
        intercepts = np.array([best[places[at]] if at in places else 0 for at in self._outputs])
        return intercepts, [
            replace(each, coefficients=best[spans[each]] if each in spans else None)
            for each in effects
        ]

    def screened(self, intercepts: FloatArray, effects: Sequence[Effect]) -> list[Effect]:
        """The effects that are kept, and any others that all the claims' scores make plausible."""
        likelihood, at, _ = self._posed(intercepts, [each for each in effects if each.is_kept])
        gradients, weight = np.nan_to_num(likelihood.gradients(at)), self.designed.claims.weight
        pulls, sizes = ((weight * x).T.astype(np.float32) for x in (gradients, gradients**2))
        plausible = {each for each in effects if each.is_kept}
        for group in dict.fromkeys(each.group for each in effects if not each.is_kept):
            terms = self.designed.terms([group])
            scores, informations = terms @ pulls, np.square(terms) @ sizes
            for each in (each for each in effects if each.group is group):
                seen = np.diag(informations[:, each.output].astype(float))
                evidence = log_bayes_factor(seen, scores[:, each.output].astype(float), each.prior)
                if evidence > np.log(_LEAST_ODDS / each.prior.chance):
                    plausible.add(each)
        return [each for each in effects if each in plausible]

    def shrunk(self, intercepts: FloatArray, effects: Sequence[Effect]) -> list[Effect]:
        likelihood, at, precisions = self._posed(intercepts, effects)
        information = likelihood.information(at)
        score = likelihood.value_and_score(at)[1] + information @ at
        groups = [
            (span, each.prior, each.output) for each, span in _layout(self.head, effects)[1].items()
        ]
        found = zip(effects, shrinkages(information, score, precisions, groups), strict=True)
        return [replace(each, variance=x.variance, doubt=x.doubt) for each, x in found]

    def posterior(self, intercepts: FloatArray, effects: Sequence[Effect]) -> Posterior:
        kept = tuple(effect for effect in effects if effect.is_kept)
        likelihood, at, precisions = self._posed(intercepts, kept)
        information = likelihood.information(at)
        root = _inverse_root(information + np.diag(precisions))
        covariance = root @ root.T
        scores = likelihood.gradients(at)
        influence, of_intercepts = likelihood.influence(covariance, scores)
        freedom = float((covariance * information).sum())
        return Posterior(
            self.head,
            self.designed.design,
            self.fixed_slopes,
            kept,
            at,
            covariance,
            scores.T,
            influence,
            influence - of_intercepts,
            freedom,
            # A large book would have shown all but a negligible effect.
            tuple(x for x in effects if x.doubt is not None and not self.designed.claims.is_large),
        )

    @property
    def _outputs(self) -> range:
        return range(len(self.head.outputs))

    def _posed(
        self, intercepts: FloatArray, effects: Sequence[Effect]
    ) -> tuple[LinearLikelihood, FloatArray, FloatArray]:
        """The likelihood in these effects alone, with their coefficients and prior precisions."""
        terms, values, precisions = [], [], []
        for at, output in enumerate(self.head.outputs):
            free = int(output.role is not Role.FIXED)
            own = [each for each in effects if each.output == at]
            values += [intercepts[at]] * free
            precisions += [output.prior_sd**-2] * free
            for effect in own:
                zeros = np.zeros(effect.group.width)
                values += list(zeros if effect.coefficients is None else effect.coefficients)
                precisions += list(zeros + 1 / effect.variance)
            terms.append(self.designed.terms([x.group for x in own], intercept=bool(free)))
        return LinearLikelihood(self.parts, terms), np.array(values), np.array(precisions)


def _mode(
    likelihood: LinearLikelihood, start: FloatArray, precisions: FloatArray, tolerance: float
) -> FloatArray:
    # In these coordinates the posterior is about a standard normal, and the search is short.
    unit = _inverse_root(likelihood.outer_product(start) + np.diag(precisions))

    def loss(step: FloatArray) -> tuple[float, FloatArray]:
        at = start + unit @ step
        value, score = likelihood.value_and_score(at, roughly=tolerance >= _ROUGHLY)
        if not (np.isfinite(value) and np.isfinite(score).all()):
            return 1e30, np.zeros_like(step)
        return float(0.5 * precisions @ at**2 - value), unit.T @ (precisions * at - score)

    options = {"maxiter": _ITERATIONS, "gtol": tolerance, "ftol": 1e-12, "maxcor": 30}
    found = optimize.minimize(loss, 0 * start, jac=True, method="L-BFGS-B", options=options)  # type: ignore[call-overload]
    if found.fun >= 1e30:
        raise TrainingError("The likelihood of these claims is not finite.")
    return np.asarray(start + unit @ found.x)


def _inverse_root(matrix: FloatArray) -> FloatArray:
    """R with R R' the inverse of a positive definite matrix."""
    try:
        return np.asarray(linalg.solve_triangular(linalg.cholesky(matrix), np.eye(len(matrix))))
    except (linalg.LinAlgError, ValueError):
        raise TrainingError("The likelihood of these claims has no usable curvature.") from None
