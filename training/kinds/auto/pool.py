"""The candidates for claim sizes, each fitted and scored: shapes, Pareto tails and networks."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from model_registry.manifest import Finding
from training.data.point_masses import has_spikes
from training.errors import BookError
from training.fitting.bayes.posterior import Posterior
from training.fitting.bayes.scale import fit_scale
from training.fitting.bayes.scaled_models import ScaledModels, Threshold
from training.fitting.bayes.shapes import BURR, GAMMA, SHAPES, Shape, ShapeFit, ShapeFitter
from training.fitting.masses_and_tail import MassesAndTail
from training.fitting.onnx_export import check_prices
from training.fitting.options import SeverityOptions
from training.fitting.tail_plan import on_one_scale
from training.fitting.task import Fitted, Task
from training.kinds.auto.candidates import fit_each
from training.kinds.auto.options import AutoOptions
from training.kinds.auto.scoring import Chances, Scorer
from training.kinds.ddr import DDR
from training.kinds.mdn.kind import MDN
from training.laws.tail import ANY_MEAN, FINITE_MEAN, LARGE_LOSSES

# The tail is this share of the claims, and more in a small book.
_TAIL_SHARE, _LEAST_IN_TAIL = 0.1, 60
# Under this many claims, networks learn little, and the error in a shape's parameters is large
# enough to be worth a second member in every quote.
_SMALL_BOOK = 1000
_ENERGY_WEIGHT = 0.5
# An index this high is being held down by the prior that keeps the mean finite.
_NEAR_CEILING = 0.8
# The log-likelihood by which tails with no mean must win: about three standard errors.
_CLEARLY_HEAVIER, _AS_GOOD = 4.5, 2.0


@dataclass(frozen=True, eq=False)
class FittedCandidate:
    fitted: Fitted
    chances: Chances
    shape: ShapeFit | None = None
    """The fitted shape, or None for a network."""


_Jobs = dict[str, Callable[[Task], FittedCandidate]]


class CandidatePool:
    def __init__(self, task: Task, options: AutoOptions, useful: Collection[str] | None) -> None:
        self.task, self.options, self.failures = task, options, dict[str, str]()
        # With a seed of its own, so that the user's seed moves only the networks.
        asked = SeverityOptions(point_masses=options.point_masses)
        self.extras = MassesAndTail.plan(replace(task, seed=0), asked, flexible=True)
        self.claims = claims = self.extras.whole.claims.counted()
        continuous = claims.continuous(self.extras.masses)
        body = claims.take(continuous)
        self.scale = scale = fit_scale(replace(task, claims=body))
        index = LARGE_LOSSES if claims.given_above else FINITE_MEAN
        self.fitter = ShapeFitter(body, scale, scale.relativities(body.risks), index)
        self.models = ScaledModels.of(claims, continuous, self.extras.masses, scale)

        share = min(max(_TAIL_SHARE, _LEAST_IN_TAIL / len(body)), 0.9)
        scaled = on_one_scale(body, self.fitter.relativities)
        typical = float(scaled.take(~scaled.censored).quantile(1 - share)[0])
        self.threshold = Threshold(scale, typical, claims.given_above)
        self.is_small = len(body) < _SMALL_BOOK
        # Bands hide the spikes that networks are there to follow.
        has_room = not self.is_small and body.are_sizes and (not body.is_large or has_spikes(body))
        fits = self._network_fits() if has_room else {}
        self.networks = {name: x for name, x in fits.items() if useful is None or name in useful}
        thresholds = self.threshold.floor + self.threshold.excess * scale.relativities(claims.risks)
        self.scorer = Scorer(claims, thresholds, task.seed if self.networks else None)
        self.counts = self.scorer.claims.weight

    def fit(self) -> tuple[dict[str, FittedCandidate], list[Finding]]:
        """Fit the candidates, with finite means unless tails that have none fit clearly better."""
        shapes = self._shape_jobs(self.fitter, self._shapes())
        first = self.task.on(self.claims).stage("shapes", 0.15, 0.8)
        found = fit_each(first, shapes | self._network_jobs(), self.failures)
        if not (fitted := [found[name] for name in shapes if name in found]):
            why = self.failures[next(iter(shapes))]
            raise BookError(f"No distribution fits these claims. {why}")
        best = max(fitted, key=lambda each: np.log(each.chances.outcome) @ self.counts).shape
        assert isinstance(best, Posterior)
        tails = self.task.stage("tails", 0.8, 1)
        found |= fit_each(tails, self._tail_jobs(self.fitter, best), self.failures)

        # A mixture can mimic any tail over the range of the claims, so only plain ones testify.
        freer = replace(self.fitter, index=ANY_MEAN)
        plain = self._shape_jobs(freer, [x for x in self._shapes() if x == BURR])
        plain |= self._tail_jobs(freer, best)
        finite = [found[name] for name in plain if name in found]
        if max(map(self._index, finite), default=0) < _NEAR_CEILING:
            return found, []
        free = fit_each(tails, plain, {})
        if not free or self._index(heavy := self._leader(list(free.values()))) < 1:
            return found, []
        gain, gain_on_all = (
            self._tail_loss(self._leader(rivals)) - self._tail_loss(heavy)
            for rivals in (finite, list(found.values()))
        )
        if gain > _CLEARLY_HEAVIER and gain_on_all > 0:
            return found | free, []
        message = (
            f"A tail index of {self._index(heavy):.2f}, which has no mean, fits these claims as "
            "well, but they don't demand it. If the tail is that heavy, the mean and high layers "
            "are far too low."
        )
        is_close = gain_on_all > -_AS_GOOD
        return found, [Finding(code="unconfirmed_tail", message=message)] if is_close else []

    def _shape_jobs(self, fitter: ShapeFitter, shapes: Sequence[Shape]) -> _Jobs:
        return {each.name: partial(self._scored, partial(fitter.fit, each)) for each in shapes}

    def _tail_jobs(self, fitter: ShapeFitter, body: Posterior) -> _Jobs:
        fits = {share: partial(fitter.fit_tail, body, share) for share in fitter.tail_shares()}
        return {
            f"Pareto tail on the top {share * 100:g}%": partial(self._scored, fit)
            for share, fit in fits.items()
        }

    def _scored(self, fit: Callable[[], ShapeFit], task: Task) -> FittedCandidate:
        shape = fit()
        fitted = Fitted((self.models.average([shape], [1.0]),), self.claims.given_above)
        check_prices(fitted, self.claims.risks)
        chances = self.scorer.of_posterior(fitted.models[0], self.models.influence(shape))
        return FittedCandidate(fitted, chances, shape)

    def _index(self, candidate: FittedCandidate) -> float:
        return candidate.fitted.tail_index(self.claims)

    def _shapes(self) -> list[Shape]:
        if self.options.family == "gamma":
            return [GAMMA]
        # A gamma can fit a listing of large losses, and give away all cover above them.
        with_gamma = self.options.family is None and not self.claims.given_above
        return [x for x in [GAMMA] * with_gamma + list(SHAPES) if x.suits(self.fitter.claims)]

    def _network_jobs(self) -> _Jobs:
        def scored(fit: Callable[[Task], Fitted], task: Task) -> FittedCandidate:
            fitted = fit(task)
            check_prices(fitted, self.claims.risks)
            return FittedCandidate(fitted, self.scorer.of_network(fitted.models[0]))

        return {name: partial(scored, fit) for name, fit in self.networks.items()}

    def _network_fits(self) -> dict[str, Callable[[Task], Fitted]]:
        shared = self.options.model_dump(include={"hidden", "max_epochs"})
        shared["credibility"] = False  # Any derived factors are in the task already.
        # Off the scale, they can follow spikes at fixed amounts, which is what the shapes miss.
        # A trend must act on the scale, though.
        features = self.task.schema.features
        shared["scale"] = any(each.kind == "numeric" and each.unit == "date" for each in features)
        shared["point_masses"] = tuple(amount for amount in self.extras.masses if amount > 0)
        by_energy = self.task.family == "lognormal" and self.claims.is_complete
        mdn = MDN.options.model_validate(
            shared | {"components": 5, "energy_weight": _ENERGY_WEIGHT * by_energy}
        )
        return {
            "ddr": lambda task: DDR.fit(task, DDR.options.model_validate(shared)),
            "energy-score mdn" if by_energy else "mdn": lambda task: MDN.fit(task, mdn),
        }

    def _tail_loss(self, candidate: FittedCandidate) -> float:
        return float(self.scorer.tail_losses(candidate.chances) @ self.counts)

    def _leader(self, candidates: Sequence[FittedCandidate]) -> FittedCandidate:
        return min(candidates, key=self._tail_loss)
