"""The scale model: how large each risk's claims are, whatever the shape of their distribution."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from torch import Tensor, nn

from lossdist.arrays import FloatArray
from training.fitting.bayes.designed_claims import DesignedClaims
from training.fitting.bayes.posterior import Effect, Posterior, fit_posterior
from training.fitting.bayes.shrinkage import GroupPrior, log_bayes_factor
from training.fitting.task import Task
from training.laws.base import Head, Role
from training.predictors.columns import floats
from training.predictors.groups import Form, Group, GroupedDesign

# On the log of the scale. A line's size is per standard deviation, and a trend's per year.
_ON_SCALE = {
    Form.LINE: GroupPrior(0.35, 0.2, doubt=30),
    Form.TREND: GroupPrior(1.0, 0.1),
    Form.LEVELS: GroupPrior(0.35, 0.2, doubt=30),
    Form.CURVE: GroupPrior(0.1, 0.12),
    # Of a derived factor that is a part of the scale, how far its slope is from one.
    Form.DERIVED: GroupPrior(0.2, 0.05),
}
# However many factors there are, few of their pairs are expected to matter.
_PAIR, _PAIRS_EXPECTED = GroupPrior(0.05, 0.1), 0.7
# Multiples of any other output's own chance of an effect. The scale is the likeliest to move it.
_ELSEWHERE = {Form.SCALE: 3.0, Form.DERIVED: 3.0, Form.LINE: 1.0, Form.LEVELS: 1.0, Form.CURVE: 0.4}
_UNDILUTED = (Form.SCALE, Form.DERIVED)
# With more groups than this, each is less likely to have such an effect.
_USUAL_GROUPS = 8
_MOST_PAIRED, _MOST_PAIRS, _MOST_PAIR_COLUMNS = 24, 10, 40
# Between all the other outputs. The work grows with its square.
_MOST_OTHER_COLUMNS = 320
_LEAST_ODDS, _MOST_SCREENED = 0.1, 50_000
_NOTED_SIZE = 0.02


class LogScale(nn.Module):
    """The log of each risk's scale over the average risk's, as a column."""

    def __init__(self, design: GroupedDesign, slopes: FloatArray) -> None:
        super().__init__()
        self.design, self.slopes = design, floats(slopes[:, None])

    def forward(self, risks: Tensor) -> Tensor:
        columns: Tensor = self.design(risks)
        return columns @ self.slopes


@dataclass(frozen=True, eq=False)
class Scale:
    posterior: Posterior
    offered: tuple[Effect, ...]
    """Every group as an effect on the scale, at its fitted values if it was kept."""
    others: tuple[Group, ...]
    """The groups that may move other outputs, the likeliest first."""

    @property
    def design(self) -> GroupedDesign:
        return self.posterior.design

    @property
    def slopes(self) -> FloatArray:
        """The slopes of the log scale on the design's columns."""
        return _slopes(self.design, self.posterior.effects) + self.posterior.fixed_slopes[:, 0]

    def log_scale(self) -> LogScale:
        return LogScale(self.design, self.slopes)

    def relativities(self, risks: FloatArray) -> FloatArray:
        """Each risk's scale over the average risk's."""
        chunks = np.array_split(risks, 1 + len(risks) // 20_000)
        return np.concatenate([np.exp(self.design.values(each) @ self.slopes) for each in chunks])

    def effects_for(self, head: Head, chance: float = 1.0) -> list[Effect]:
        """Every group on a head's location, and the likeliest on its other outputs that vary.

        `chance` multiplies the prior chance of the latter.
        """
        roles = [output.role for output in head.outputs]
        located = [at for at, role in enumerate(roles) if role is Role.LOCATION]
        effects = [replace(each, output=at) for at in located for each in self.offered]
        varying = [at for at, role in enumerate(roles) if role in (Role.SPREAD, Role.AUXILIARY)]
        room = _MOST_OTHER_COLUMNS // max(len(varying), 1)
        dilution = min(_USUAL_GROUPS / max(len(self.others), 1), 1)
        for group in self.others:
            if group.width <= room:
                room -= group.width
                multiple = (
                    chance * _ELSEWHERE[group.form] * (1 if group.form in _UNDILUTED else dilution)
                )
                effects += [
                    Effect(
                        at,
                        group,
                        GroupPrior(
                            multiple * head.outputs[at].effect_chance, head.outputs[at].effect_size
                        ),
                    )
                    for at in varying
                ]
        return effects


def fit_scale(task: Task) -> Scale:
    """A lognormal or Poisson regression, first on each factor and then on the likeliest pairs."""
    claims = task.claims.counted()
    task.progress("the scale model", 0)
    head, design = task.quantity.scale_head(claims), GroupedDesign(task.schema, claims.risks)
    offered = [_on_scale(group) for group in design.groups if group.form is not Form.GIVEN]
    designed = DesignedClaims(claims, design)
    posterior = fit_posterior(designed, head, offered)
    pairs, prior = _likely_pairs(designed, posterior)
    if pairs:
        design = design.with_pairs(pairs)
        offered = posterior.as_fitted(offered)
        offered += [Effect(0, group, prior) for group in design.groups[-len(pairs) :]]
        del designed  # Before another as large is made.
        designed = DesignedClaims(claims, design)
        posterior = fit_posterior(designed, head, offered, intercepts=posterior.intercepts)

    given, sizes = design.given_slopes, dict[str, float]()
    for group in design.groups:
        own = _slopes(design, [each for each in posterior.effects if each.group is group])
        if group.form in (Form.DERIVED, Form.GIVEN):
            places = np.flatnonzero(group.basis)
            own[places] += given[places]
        if own.any():
            sizes[group.name] = float(designed.along(own).std())
    dates = {group.factors for group in design.groups if group.form is Form.TREND}
    others = [g for g in design.groups if g.form in _ELSEWHERE and g.factors not in dates]
    others.sort(key=lambda g: (g.form is Form.CURVE, -sizes.get(g.name, 0), g.width))
    others.sort(key=lambda g: g.form is not Form.DERIVED)
    slopes = given + _slopes(design, [e for e in posterior.effects if e.group.factors not in dates])
    if (spread := designed.along(slopes).std()) > _NOTED_SIZE:
        others.insert(0, Group("the scale", Form.SCALE, (), slopes[:, None] / spread))
    return Scale(posterior, tuple(posterior.as_fitted(offered)), tuple(others))


def prior_on_scale(group: Group) -> GroupPrior:
    return _ON_SCALE[group.form]


def _on_scale(group: Group) -> Effect:
    effect = Effect(0, group, prior_on_scale(group))
    return effect if group.form is Form.CURVE else replace(effect, variance=0.01)


def _slopes(design: GroupedDesign, effects: Sequence[Effect]) -> FloatArray:
    slopes = np.zeros(design.width)
    for effect in effects:
        assert effect.coefficients is not None
        slopes[: len(effect.group.basis)] += effect.group.basis @ effect.coefficients
    return slopes


def _likely_pairs(
    designed: DesignedClaims, posterior: Posterior
) -> tuple[list[tuple[Group, Group]], GroupPrior]:
    """Screen pairs of factors by the score of their products, at the fit without them."""
    # In a large book a sample will do, since trees look for what it would miss.
    rows = slice(None, None, 1 + len(designed.claims) // _MOST_SCREENED)
    claims, kept = designed.claims.take(rows), {e.group for e in posterior.effects}
    columns = designed.design.values(claims.risks)
    singles = [g for g in posterior.design.groups if g.form in (Form.LINE, Form.LEVELS)]
    # A curve pairs through its main bend.
    bends = [replace(g, basis=g.basis[:, :1]) for g in kept if g.form is Form.CURVE]
    bends.sort(key=lambda group: group.factors)
    singles.sort(key=lambda group: group not in kept)
    dates = {g.factors for g in posterior.design.groups if g.form is Form.TREND}
    groups = [g for g in (*singles[:_MOST_PAIRED], *bends) if g.factors not in dates]
    values = {group: group.values(columns) for group in groups}
    scores, evidence = posterior.row_scores[rows, 0], {}
    for first, second in combinations(groups, 2):
        if first.factors != second.factors and first.width * second.width <= _MOST_PAIR_COLUMNS:
            products = (values[first][:, :, None] * values[second][:, None]).reshape(
                len(claims), -1
            )
            products = (products - products.mean(axis=0)) * scores[:, None]
            weighted = products * claims.weight[:, None]
            evidence[first, second] = log_bayes_factor(
                weighted.T @ products, weighted.sum(axis=0), _PAIR
            )
    ranked = sorted(evidence, key=lambda pair: -evidence[pair])[:_MOST_PAIRS]
    prior = replace(_PAIR, chance=min(_PAIR.chance, _PAIRS_EXPECTED / max(len(evidence), 1)))
    return [pair for pair in ranked if evidence[pair] > math.log(_LEAST_ODDS / prior.chance)], prior
