"""Shapes of distribution on the scale model, and Pareto tails on any of them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import torch

from lossdist.arrays import FloatArray
from lossdist.families.composite import Truncated
from training.data.claims import Claims
from training.fitting.bayes.designed_claims import DesignedClaims
from training.fitting.bayes.posterior import Posterior, fit_posterior
from training.fitting.bayes.scale import Scale
from training.fitting.mixture_start import start_mixture
from training.fitting.tail_plan import on_one_scale
from training.fitting.total_losses import with_total_losses, without_total_losses
from training.laws.base import Head, Role
from training.laws.mixture import ComponentHead, ComponentStart
from training.laws.shapes import ShapeHead
from training.laws.tail import FINITE_MEAN, IndexPrior, TailHead, TailStart
from training.laws.truncated import above
from training.predictors.additive import Additive

# Of a component, over that of the book's log amounts. A narrower one would chase the body's spikes,
# and a wider one of slight weight could take over the mean.
_LEAST_SPREAD, _MOST_SPREAD = 0.18, 1.45
_CLAIMS_FOR_A_COMPONENT = 40
_TAIL_SHARES = (0.7, 0.4, 0.2, 0.1, 0.04, 0.015, 0.005)
_LEAST_IN_TAIL, _MOST_TAILS = 40, 4
# Of a tail's outputs, the threshold and the scale move with the body.
_MOVED = np.array([1.0, 1.0, 0.0, 0.0])
_TAIL_CHANCE = 0.4
_STEP = 1e-3


@dataclass(frozen=True)
class Shape:
    """A mixture of lognormals and perhaps a Burr. With neither, it is a gamma."""

    name: str
    lognormals: int = 0
    burr: bool = False

    @property
    def components(self) -> int:
        return self.lognormals + self.burr

    def suits(self, claims: Claims) -> bool:
        return self.components <= max(len(claims) / _CLAIMS_FOR_A_COMPONENT, 1)


GAMMA, BURR = Shape("gamma"), Shape("Burr", burr=True)
SHAPES = (
    Shape("lognormal", 1),
    BURR,
    Shape("two lognormals", 2),
    Shape("lognormal and Burr", 1, burr=True),
    Shape("three lognormals", 3),
    Shape("two lognormals and Burr", 2, burr=True),
)


@dataclass(frozen=True, eq=False)
class WithTail:
    """The posteriors of a body and of a tail, which are independent."""

    head: Head
    body: Posterior
    tail: Posterior
    carried: FloatArray
    """(body's output, tail's output): how the body's differences between risks move the tail."""

    @property
    def size(self) -> int:
        return self.body.size + self.tail.size

    def predictor(self, normals: FloatArray | None = None, *, doubting: bool = False) -> Additive:
        own = [None, None] if normals is None else np.split(normals, [self.body.size], axis=1)
        body = self.body.predictor(own[0], doubting=doubting)
        tail = self.tail.predictor(own[1], doubting=doubting).from_output(-self.carried.shape[1])
        tail.slopes += (body.slopes - self.body.predictor().slopes) @ torch.from_numpy(self.carried)
        return Additive.joined([body, tail])

    @property
    def influence(self) -> FloatArray:
        # The tail was fitted with the body's intercepts as they are, so only its slopes carry.
        carried = self.body.slope_influence @ self.carried
        own = self.tail.influence[:, -carried.shape[1] :]
        return np.hstack([self.body.influence, own + carried])


ShapeFit = Posterior | WithTail


@dataclass(frozen=True, eq=False)
class ShapeFitter:
    claims: Claims
    """The claims at no point mass. Their weights count as numbers of claims."""
    scale: Scale
    relativities: FloatArray
    index: IndexPrior = FINITE_MEAN

    def fit(self, shape: Shape) -> Posterior:
        head = with_total_losses(self._head(shape), self.claims)
        return fit_posterior(self._designed, head, self.scale.effects_for(head))

    def tail_shares(self) -> list[float]:
        """The shares of the claims that the Pareto tails are fitted to."""
        exact = np.count_nonzero(~self.claims.censored)
        enough = [share for share in _TAIL_SHARES if share * exact >= _LEAST_IN_TAIL]
        return enough[-_MOST_TAILS:] or [_TAIL_SHARES[0]]

    def fit_tail(self, body: Posterior, share: float) -> WithTail:
        """A generalised Pareto above a threshold that moves with the body's upper quantiles."""
        floor, design, index = self.claims.given_above, self.scale.design, self.index.typical
        body = replace(body, head=without_total_losses(body.head))
        loadings = self._loadings(body, 1 - share / 2)
        slopes = body.predictor().slopes[0].numpy() @ loadings
        scaled = on_one_scale(self.claims, np.exp(self._designed.along(slopes)))
        exact = scaled.take(~scaled.censored)
        threshold, middle = exact.quantile(np.array([1 - share, 1 - share / 2])).tolist()
        # Just above that claim, which rounding could otherwise put on either side.
        threshold *= 1 + 1e-9
        spread = max(middle - threshold, 0.01 * threshold) * index / (2**index - 1)
        start = TailStart(threshold, floor, share, spread, index)

        # The body matters to the tail's fit only through limits and deductibles below the
        # threshold, so the scale model's lognormal stands in for it. If the claims have neither,
        # the stand-in is held fixed.
        lognormal = self.scale.posterior
        stand_in = lognormal.head
        if self.claims.is_complete:
            mu, log_sigma = (output.start for output in stand_in.outputs)
            stand_in = ComponentHead("lognormal", (mu, log_sigma), (Role.FIXED, Role.FIXED))
        head = self._with_tail(stand_in, start)
        moved = np.append(_MOVED, [0.0] * self.claims.has_total_losses)
        fixed = np.zeros((design.width, len(head.outputs)))
        fixed[:, 0], fixed[:, -len(moved) :] = self.scale.slopes, np.outer(slopes, moved)
        # The body has already had its say, so the tail needs more evidence for effects of its own.
        effects = [e for e in self.scale.effects_for(head, chance=_TAIL_CHANCE) if e.output]
        intercepts = np.append(lognormal.intercepts, np.zeros(len(moved)))
        tail = fit_posterior(self._designed, head, effects, intercepts, fixed)
        return WithTail(self._with_tail(body.head, start), body, tail, np.outer(loadings, moved))

    @cached_property
    def _designed(self) -> DesignedClaims:
        return DesignedClaims(self.claims, self.scale.design)

    def _with_tail(self, body: Head, start: TailStart) -> Head:
        head = TailHead(above(start.floor, body), start, per_risk=False, prior=self.index)
        return with_total_losses(head, self.claims)

    @torch.no_grad()
    def _loadings(self, body: Posterior, level: float) -> FloatArray:
        """How far each of the body's outputs moves the log of a quantile's excess, on average."""
        floor, family = self.claims.given_above, body.head.family
        outputs = body.model().outputs(self.claims.risks[:: 1 + len(self.claims) // 100])
        count = outputs.shape[1]
        moved = outputs + _STEP * np.eye(count + 1, count)[:, None]
        rows = body.head.law(torch.from_numpy(moved.reshape(-1, count))).parameters().numpy()
        claims = (Truncated(family, floor) if floor else family).distribution(rows)
        logs = np.log(claims.quantile(level) - floor).reshape(count + 1, -1).mean(axis=1)
        return np.asarray((logs[:-1] - logs[-1]) / _STEP)

    def _head(self, shape: Shape) -> Head:
        scaled = self.claims.rescaled(self.relativities)
        sigma = scaled.log_moments()[1]
        if not shape.components:
            start = math.log(scaled.average(scaled.amount)), math.log(min(sigma, 1.5))
            return ComponentHead("gamma", start, (Role.LOCATION, Role.SPREAD))
        least, logs = _LEAST_SPREAD * sigma, np.log(scaled.amount)
        starts = start_mixture("lognormal", logs, scaled.weight, shape.components, least)
        if shape.burr:
            # About the Burr whose logarithm has the same mean and spread.
            top = starts.pop()
            starts.append(
                ComponentStart(top.weight, top.location + 0.2 * top.spread, 0.65 * top.spread)
            )
        # Truncated or censored claims hide part of their spread.
        most = _MOST_SPREAD * sigma if shape.components > 1 and scaled.is_complete else math.inf
        return ShapeHead(starts, (least, most), self.index if shape.burr else None)
