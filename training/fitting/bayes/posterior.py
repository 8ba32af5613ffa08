"""Fit a head whose outputs are additive in groups of terms, with a Laplace posterior."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, optimize, special

from lossdist.arrays import FloatArray
from training.errors import TrainingError
from training.fitting.bayes.designed_claims import DesignedClaims
from training.fitting.bayes.likelihood import LinearLikelihood, RowLikelihood, gram
from training.fitting.bayes.shrinkage import DROPPED, GroupPrior, prior_variances
from training.fitting.model import TorchModel
from training.laws.base import Head, Role
from training.predictors.additive import Additive
from training.predictors.groups import Group, GroupedDesign

# A Laplace posterior with shrunk terms is too narrow. The tail benchmark measures the coverage.
WIDENING = 1.15
_ROUNDS, _ITERATIONS = 3, 60
# In standard errors of the coefficients.
_ROUGHLY, _FINELY = 0.25, 0.04


@dataclass(frozen=True, eq=False)
class Effect:
    """The part of one output that one group of terms gives."""

    output: int
    group: Group
    prior: GroupPrior
    variance: float = DROPPED
    """Of the normal prior that stands in for `prior`."""
    coefficients: FloatArray | None = None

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
    """Those that were kept."""
    mean: FloatArray
    covariance: FloatArray
    row_scores: FloatArray
    """For each claim and output, the slope of its log-likelihood."""
    influence: FloatArray
    """For each claim and output, about how far the fit would move without that claim."""
    slope_influence: FloatArray
    """The part of that which is not through the intercepts."""
    freedom: float
    """The effective number of coefficients."""

    def predictor(self, normals: FloatArray | None = None) -> Additive:
        """At the mode; or a draw, as one member, for each row of standard `normals`."""
        coefficients = self.mean[None]
        if normals is not None:
            coefficients = self.mean + normals @ np.linalg.cholesky(self.covariance).T
        intercepts, slopes = self._unpacked(coefficients)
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
        fixed_slopes = np.zeros((designed.design.width, len(head.outputs)))
    search = _Search(designed, head, fixed_slopes)
    intercepts = np.zeros(len(head.outputs)) if intercepts is None else intercepts
    effects = sorted(effects, key=lambda effect: effect.output)
    with np.errstate(all="ignore"):
        for _ in range(_ROUNDS if effects else 0):
            intercepts, effects = search.mode(intercepts, effects, _ROUGHLY)
            effects = search.shrunk(intercepts, effects)
        return search.posterior(*search.mode(intercepts, effects, _FINELY))


def normal_draws(count: int, size: int) -> FloatArray:
    """The same on every run, and spread evenly along each axis so that a few go far."""
    (rng,) = np.random.default_rng(count).spawn(1)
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
        fixed = designed.columns @ fixed_slopes + [output.start for output in head.outputs]
        weight = designed.claims.weight
        self.rows = RowLikelihood(head, designed.batch, np.ascontiguousarray(fixed.T), weight)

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

    def shrunk(self, intercepts: FloatArray, effects: Sequence[Effect]) -> list[Effect]:
        likelihood, at, precisions = self._posed(intercepts, effects)
        information = likelihood.information(at)
        score = likelihood.value_and_score(at)[1] + information @ at
        groups = [
            (span, each.prior, each.output) for each, span in _layout(self.head, effects)[1].items()
        ]
        variances = prior_variances(information, score, precisions, groups)
        return [replace(each, variance=v) for each, v in zip(effects, variances, strict=True)]

    def posterior(self, intercepts: FloatArray, effects: Sequence[Effect]) -> Posterior:
        kept = tuple(effect for effect in effects if effect.is_kept)
        likelihood, at, precisions = self._posed(intercepts, kept)
        information = likelihood.information(at)
        root = _inverse_root(information + np.diag(precisions))
        covariance = root @ root.T
        # One Newton step away from each claim (Pregibon 1981).
        steps = -covariance.astype(np.float32) @ likelihood.row_scores(at, self.rows.weight)
        own = zip(likelihood.terms, likelihood.spans, strict=True)
        influence = np.column_stack([(steps[span] * x).sum(axis=0) for x, span in own]).astype(
            float
        )
        slope_influence = influence.copy()
        for output, place in _layout(self.head, kept)[0].items():
            slope_influence[:, output] -= steps[place]
        freedom = float((covariance * information).sum())
        scores = self.rows(likelihood.outputs(at))[1].T
        return Posterior(
            self.head,
            self.designed.design,
            self.fixed_slopes,
            kept,
            at,
            covariance,
            scores,
            influence,
            slope_influence,
            freedom,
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
            own = [np.ones((free, len(self.designed.claims)), np.float32)]
            values += [intercepts[at]] * free
            precisions += [output.prior_sd**-2] * free
            for effect in (each for each in effects if each.output == at):
                own.append(self.designed.terms(effect.group))
                zeros = np.zeros(effect.group.width)
                values += list(zeros if effect.coefficients is None else effect.coefficients)
                precisions += list(zeros + 1 / effect.variance)
            terms.append(np.concatenate(own))
        return LinearLikelihood(self.rows, terms), np.array(values), np.array(precisions)


def _mode(
    likelihood: LinearLikelihood, start: FloatArray, precisions: FloatArray, tolerance: float
) -> FloatArray:
    scores = likelihood.row_scores(start, np.sqrt(likelihood.rows.weight))
    # In these coordinates the posterior is about a standard normal, and the search is short.
    unit = _inverse_root(gram(scores) + np.diag(precisions))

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
