"""`auto` for claim sizes: an average over shapes and tails, with networks for an odd body."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import torch

from model_registry.manifest import Finding, Selection
from training.data.thinning import thinned
from training.errors import BookError
from training.fitting.bayes.posterior import Posterior
from training.fitting.bayes.scale import fit_scale_to
from training.fitting.bayes.scaled_models import ScaledModels, Threshold
from training.fitting.bayes.shapes import BURR, GAMMA, SHAPES, Shape, ShapeFit, ShapeFitter
from training.fitting.masses_and_tail import MassesAndTail
from training.fitting.onnx_export import check_prices
from training.fitting.options import SeverityOptions
from training.fitting.tail_plan import on_one_scale
from training.fitting.task import Alternative, Body, Fitted, Task
from training.kinds.auto.candidates import draw_counts, fit_each, record, set_aside
from training.kinds.auto.options import AutoOptions
from training.kinds.auto.scoring import Chances, Scorer
from training.kinds.auto.weights import best_only, plausible_weights, stacked_weights
from training.kinds.ddr import DDR
from training.kinds.mdn.kind import MDN
from training.laws.tail import ANY_MEAN, FINITE_MEAN, LARGE_LOSSES
from training.metrics.scores import paired_gap

# The tail is this share of the claims, and more in a small book.
_TAIL_SHARE, _LEAST_IN_TAIL = 0.1, 60
# Under this many claims, networks learn little, and the error in a shape's parameters is large
# enough to be worth a second member in every quote.
_SMALL_BOOK = 1000
# A network's score is flattered by stopping on the same rows, and its tail has no prior. A slight
# share is not worth its cost in every quote.
_LEAST_FOR_A_NETWORK, _MOST_FOR_A_NETWORK = 0.2, 0.5
_ENERGY_WEIGHT = 0.5
# An index this high is being held down by the prior that keeps the mean finite.
_NEAR_CEILING = 0.8
# The log-likelihood by which tails with no mean must win: about three standard errors.
_CLEARLY_HEAVIER, _AS_GOOD = 4.5, 2.0


@dataclass(frozen=True, eq=False)
class _Entrant:
    fitted: Fitted
    chances: Chances
    shape: ShapeFit | None = None
    """None for a network."""


_Jobs = dict[str, Callable[[Task], _Entrant]]


def fit_sizes(task: Task, options: AutoOptions) -> Fitted:
    return _Contest(task, options).fitted()


class _Contest:
    def __init__(
        self, task: Task, options: AutoOptions, useful: Collection[str] | None = None
    ) -> None:
        """Of the networks, only those that were `useful` on much the same claims are tried."""
        self.task, self.options, self.failures = task, options, dict[str, str]()
        # With a seed of its own, so that the user's seed moves only the networks.
        asked = SeverityOptions(point_masses=options.point_masses)
        self.extras = MassesAndTail.plan(replace(task, seed=0), asked, flexible=True)
        self.claims = claims = thinned(self.extras.whole.claims, task.quantity.most_rows)
        continuous = ~np.isin(claims.amount, list(self.extras.masses)) | claims.censored
        body = claims.take(continuous)
        self.scale = scale = fit_scale_to(body, task)
        index = LARGE_LOSSES if claims.given_above else FINITE_MEAN
        self.fitter = ShapeFitter(body, scale, scale.relativities(body.risks), index)
        self.models = ScaledModels.of(claims, continuous, self.extras.masses, scale)

        share = min(max(_TAIL_SHARE, _LEAST_IN_TAIL / len(body)), 0.9)
        scaled = on_one_scale(body, self.fitter.relativities)
        typical = float(scaled.take(~scaled.censored).quantile(1 - share)[0])
        self.threshold = Threshold(scale, typical, claims.given_above)
        self.is_small = len(body) < _SMALL_BOOK
        # Bands hide the spikes that networks are there to follow.
        fits = {} if self.is_small or not body.are_sizes else self._network_fits()
        self.networks = {name: x for name, x in fits.items() if useful is None or name in useful}
        thresholds = self.threshold(torch.from_numpy(claims.risks))[:, 0].numpy()
        self.scorer = Scorer(claims, thresholds, task.seed if self.networks else None)
        self.counts = self.scorer.claims.weight

    def fitted(self) -> Fitted:
        entrants, warnings = self._entrants()
        shapes = self._weights({name: each for name, each in entrants.items() if each.shape})
        weights = self._with_network(entrants, shapes)
        body = self._body_weights(entrants, weights)
        if len(self.claims) < len(self.task.claims):
            entrants |= self._refitted_to_all(entrants, [*weights, *body])

        fitted, selection = (
            self._average(entrants, weights),
            self._selection(entrants, weights, body),
        )
        if body:
            fitted = replace(fitted, body=Body(self._average(entrants, body), self.threshold))
        networks = [entrants[name].fitted for name in {**weights, **body}]
        return replace(
            fitted,
            selection=selection,
            notes=(
                Finding(code="selection", message=selection.reason),
                *self.scale.notes,
                *self.extras.notes,
            ),
            warnings=(
                *warnings,
                *{x: x for fit in networks for x in fit.warnings if x.code == "not_converged"},
            ),
            alternatives=self._alternatives(entrants, weights, shapes),
            refit=lambda other: _Contest(other, self.options, {*weights, *body}).fitted(),
        )

    def _entrants(self) -> tuple[dict[str, _Entrant], list[Finding]]:
        """With a finite mean, unless tails that have none fit clearly better."""
        shapes = self._shape_jobs(self.fitter, self._shapes())
        found = fit_each(self.task.on(self.claims), shapes | self._network_jobs(), self.failures)
        if not (fitted := [found[name] for name in shapes if name in found]):
            why = self.failures[next(iter(shapes))]
            raise BookError(f"No distribution fits these claims. {why}")
        best = max(fitted, key=lambda each: np.log(each.chances.outcome) @ self.counts).shape
        assert isinstance(best, Posterior)
        found |= fit_each(self.task, self._tail_jobs(self.fitter, best), self.failures)

        # A mixture can mimic any tail over the range of the claims, so only plain ones testify.
        freer = replace(self.fitter, index=ANY_MEAN)
        plain = self._shape_jobs(freer, [x for x in self._shapes() if x == BURR])
        plain |= self._tail_jobs(freer, best)
        finite = [found[name] for name in plain if name in found]
        if max(map(self._index, finite), default=0) < _NEAR_CEILING:
            return found, []
        free = fit_each(self.task, plain, {})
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
        return {each.name: partial(self._entered, partial(fitter.fit, each)) for each in shapes}

    def _tail_jobs(self, fitter: ShapeFitter, body: Posterior) -> _Jobs:
        fits = {share: partial(fitter.fit_tail, body, share) for share in fitter.tail_shares()}
        return {
            f"Pareto tail on the top {share * 100:g}%": partial(self._entered, fit)
            for share, fit in fits.items()
        }

    def _entered(self, fit: Callable[[], ShapeFit], task: Task) -> _Entrant:
        shape = fit()
        fitted = Fitted((self.models.average([shape], [1.0]),), self.claims.given_above)
        check_prices(fitted, self.claims.risks)
        chances = self.scorer.of_posterior(fitted.models[0], self.models.influence(shape))
        return _Entrant(fitted, chances, shape)

    def _index(self, entrant: _Entrant) -> float:
        return entrant.fitted.tail_index(self.claims)

    def _shapes(self) -> list[Shape]:
        if self.options.family == "gamma":
            return [GAMMA]
        # A gamma can fit a listing of large losses, and give away all cover above them.
        with_gamma = self.options.family is None and not self.claims.given_above
        return [x for x in [GAMMA] * with_gamma + list(SHAPES) if x.suits(self.fitter.claims)]

    def _network_jobs(self) -> _Jobs:
        def entrant(fit: Callable[[Task], Fitted], task: Task) -> _Entrant:
            fitted = fit(task)
            check_prices(fitted, self.claims.risks)
            return _Entrant(fitted, self.scorer.of_network(fitted.models[0]))

        return {name: partial(entrant, fit) for name, fit in self.networks.items()}

    def _network_fits(self) -> dict[str, Callable[[Task], Fitted]]:
        shared = self.options.model_dump(include={"hidden", "max_epochs"})
        # Off the scale, they can follow spikes at fixed amounts, which is what the shapes miss.
        shared["scale"] = False
        shared["point_masses"] = tuple(amount for amount in self.extras.masses if amount > 0)
        by_energy = self.task.family == "lognormal" and self.claims.is_complete
        mdn = MDN.options.model_validate(
            shared | {"components": 5, "energy_weight": _ENERGY_WEIGHT * by_energy}
        )
        return {
            "ddr": lambda task: DDR.fit(task, DDR.options.model_validate(shared)),
            "energy-score mdn" if by_energy else "mdn": lambda task: MDN.fit(task, mdn),
        }

    def _refitted_to_all(
        self, entrants: Mapping[str, _Entrant], used: Sequence[str]
    ) -> dict[str, _Entrant]:
        """The networks that are used, fitted to the whole of a book that was thinned."""
        jobs = {name: fit for name, fit in self.networks.items() if name in used}
        refits = fit_each(self.task, jobs, {})
        return {name: replace(entrants[name], fitted=fit) for name, fit in refits.items()}

    def _tail_loss(self, entrant: _Entrant) -> float:
        return float(self.scorer.tail_losses(entrant.chances) @ self.counts)

    def _leader(self, entrants: Sequence[_Entrant]) -> _Entrant:
        return min(entrants, key=self._tail_loss)

    def _weights(self, entrants: Mapping[str, _Entrant]) -> dict[str, float]:
        losses = np.array([self.scorer.tail_losses(each.chances) for each in entrants.values()])
        shares = (plausible_weights if self.options.blend else best_only)(losses, self.counts)
        return {name: float(x) for name, x in zip(entrants, shares, strict=True) if x}

    def _with_network(
        self, entrants: Mapping[str, _Entrant], shapes: Mapping[str, float]
    ) -> dict[str, float]:
        """The shapes' weights in the tail, after the mdn has had its share."""
        # A ddr's far tail is a single lognormal's, which no score on these claims would expose.
        rivals = self._weights({name: each for name, each in entrants.items() if name != "ddr"})
        most = _MOST_FOR_A_NETWORK if self.options.blend else 1
        network = {name: min(x, most) for name, x in rivals.items() if not entrants[name].shape}
        network = {name: x for name, x in network.items() if x >= _LEAST_FOR_A_NETWORK}
        rest = 1 - sum(network.values())
        return {name: rest * x for name, x in shapes.items() if rest} | network

    def _body_weights(
        self, entrants: Mapping[str, _Entrant], weights: Mapping[str, float]
    ) -> dict[str, float]:
        """The networks' shares of the body, unless the average describes it clearly better."""
        networks = [name for name, each in entrants.items() if not each.shape]
        if not (networks and self.options.blend):
            return {}
        tail = Chances(
            np.average([entrants[x].chances.outcome for x in weights], 0, list(weights.values())),
            np.average([entrants[x].chances.below for x in weights], 0, list(weights.values())),
        )
        spliced = np.array([self.scorer.spliced(entrants[name].chances, tail) for name in networks])
        shares = stacked_weights(spliced, self.counts)
        gap, error = paired_gap(-np.log(shares @ spliced), -np.log(tail.outcome), self.counts)
        chosen = {name: float(x) for name, x in zip(networks, shares, strict=True) if x}
        # A network is scored by single members, and its ensemble does better than they do.
        return chosen if gap < error else {}

    def _average(self, entrants: Mapping[str, _Entrant], weights: Mapping[str, float]) -> Fitted:
        """The shapes make one model between them, so that their point masses are served once."""
        shapes = {x: weight for name, weight in weights.items() if (x := entrants[name].shape)}
        members = {
            entrants[name].fitted.models[0]: weight
            for name, weight in weights.items()
            if not entrants[name].shape
        }
        if total := sum(shapes.values()):
            shares = [weight / total for weight in shapes.values()]
            average = self.models.average(list(shapes), shares, both_sides=self.is_small)
            members = {average: total, **members}
        return Fitted(tuple(members), self.claims.given_above, tuple(members.values()))

    def _alternatives(
        self,
        entrants: Mapping[str, _Entrant],
        weights: Mapping[str, float],
        shapes: Mapping[str, float],
    ) -> tuple[Alternative, ...]:
        # A network has no posterior, so the shapes share all the draws.
        draws = dict(zip(shapes, draw_counts(np.array(list(shapes.values()))), strict=True))
        return tuple(
            Alternative(
                name,
                weights.get(name, 0.0),
                self._average(entrants, {name: 1.0}),
                self.models.draws(each.shape, draws[name], both_sides=self.is_small)
                if each.shape and draws.get(name)
                else None,
            )
            for name, each in entrants.items()
            if name in weights or draws.get(name)
        )

    def _selection(
        self,
        entrants: Mapping[str, _Entrant],
        weights: Mapping[str, float],
        body: Mapping[str, float],
    ) -> Selection:
        candidates = record(
            {name: -np.log(each.chances.outcome) for name, each in entrants.items()},
            {name: self.scorer.tail_losses(each.chances) for name, each in entrants.items()},
            self.counts,
            weights,
        )
        reason = f"Averaged {_spell(weights)}, by how well each predicts the largest claims."
        if len(weights) == 1:
            reason = f"Chose {_spell(weights)}, which best predicts the largest claims."
        if body:
            candidates = [
                each.model_copy(update={"body_weight": body.get(each.name, 0.0)})
                for each in candidates
            ]
            typical = self.threshold.floor + self.threshold.excess
            reason += (
                f" Below about {float(f'{typical:.3g}'):,.15g} the shape is that of {_spell(body)}."
            )
        failed = {name: why for name, why in self.failures.items() if name not in entrants}
        return Selection(reason=reason, candidates=(*candidates, *set_aside(failed)))


def _spell(weights: Mapping[str, float]) -> str:
    if len(weights) == 1:
        return next(iter(weights))
    ranked = sorted(weights, key=lambda name: -weights[name])
    return ", ".join(f"{name} ({weights[name]:.0%})" for name in ranked)
