"""Shapes for claims that have been put on one scale: a few lognormals, and perhaps a Burr.

The Burr has a power tail, and tends to a Weibull as its index falls to zero.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import torch
from torch import Tensor

from lossdist.arrays import FloatArray
from lossdist.families.composite import GatedBlend
from lossdist.families.flow import SplineFlow
from lossdist.families.mixture import Mixture
from training.laws.base import ContinuousLaw, Head, Output, Role
from training.laws.flow import FlowLaw
from training.laws.formulas import Formula, shares
from training.laws.mixture import MOST_SPREAD, ComponentStart, MixtureLaw
from training.laws.tail import IndexPrior

# Risks differ more often in their mix of claims than in a kind of claim's spread or relative size.
_SPREAD = partial(Output, role=Role.SPREAD, prior_sd=1.0, effect_size=0.08, effect_chance=0.04)
_OFFSET = partial(Output, role=Role.AUXILIARY, prior_sd=1.5, effect_size=0.15, effect_chance=0.04)
_RELATIVE_SPREAD = partial(Output, role=Role.SHARED, prior_sd=0.6)
_GATE = partial(Output, role=Role.AUXILIARY, prior_sd=1.5, effect_size=0.35, effect_chance=0.12)

_WALL_DEPTH, WALL_SD = 0.12, 0.04
Outputs = TypeVar("Outputs", Tensor, FloatArray)


@dataclass(frozen=True, eq=False)
class LognormalsAndBurr(ContinuousLaw):
    lognormals: MixtureLaw
    burr: FlowLaw
    log_shares: Tensor
    """The log weights of the lognormals together, then of the Burr."""

    def parameters(self) -> Tensor:
        parts = self.lognormals.parameters(), self.burr.parameters(), self.log_shares.exp()
        return torch.cat(parts, dim=-1)

    def tail_index(self) -> float:
        return self.burr.tail_index()

    def log_density(self, amount: Tensor) -> Tensor:
        return self._mixed(self.lognormals.log_density(amount), self.burr.log_density(amount))

    def log_survival(self, amount: Tensor) -> Tensor:
        return self._mixed(self.lognormals.log_survival(amount), self.burr.log_survival(amount))

    def log_cdf(self, amount: Tensor) -> Tensor:
        return self._mixed(self.lognormals.log_cdf(amount), self.burr.log_cdf(amount))

    def _mixed(self, first: Tensor, second: Tensor) -> Tensor:
        first_share, second_share = self.log_shares.unbind(-1)
        return torch.logaddexp(first + first_share, second + second_share)


class ShapeHead(Head):
    """A mixture whose first component sets the scale and spread. The others are relative to it.

    Outputs: the log scale and log spread; each further component's offset, then its log spread,
    then its log odds; and with an `index`, the tail index of the last component, which is a Burr.
    """

    def __init__(
        self,
        starts: Sequence[ComponentStart],
        spreads: tuple[float, float],
        index: IndexPrior | None,
    ) -> None:
        super().__init__()
        self.size, self.index = len(starts), index
        self.spreads = math.log(spreads[0]), math.log(min(spreads[1], MOST_SPREAD / 2))
        first, rest = starts[0], list(enumerate(starts[1:], 2))
        outputs = [
            Output("log_scale", first.location, Role.LOCATION),
            _SPREAD("log_spread", math.log(first.spread)),
            *(_OFFSET(f"offset_{k}", x.location - first.location) for k, x in rest),
            *(_RELATIVE_SPREAD(f"spread_{k}", math.log(x.spread / first.spread)) for k, x in rest),
            *(_GATE(f"gate_{k}", math.log(x.weight / first.weight)) for k, x in rest),
        ]
        self.outputs = (*outputs, *([index.output("tail_index")] if index else []))
        if index is None:
            self.family = Mixture("lognormal", self.size)
        elif self.size == 1:
            self.family = SplineFlow(0)
        else:
            self.family = GatedBlend((Mixture("lognormal", self.size - 1), SplineFlow(0)))

        # One product gives every component's location, log spread and log odds.
        spread = torch.zeros(len(outputs), 3, self.size, dtype=torch.float64)
        spread[0, 0] = spread[1, 1] = 1
        for at in range(3 * len(rest)):
            spread[2 + at, at // len(rest), 1 + at % len(rest)] = 1
        self.to_components = torch.nn.Buffer(spread.flatten(1))

    def restraint(self, raw: Tensor) -> Tensor:
        """A wall inside each limit on the spreads.

        At a limit itself the likelihood is flat, and the posterior would be far too wide.
        """
        return 0.5 * self.beyond_wall(self.components(raw)[1]).square().sum(-1)

    def components(self, outputs: Outputs) -> Sequence[Outputs]:
        """Each component's location, log spread before its limits, and log odds.

        A tensor has the outputs along its last axis, and an array along its first.
        """
        matrix = self.to_components
        if isinstance(outputs, Tensor):
            return torch.split(outputs[..., : len(matrix)] @ matrix, self.size, dim=-1)
        own = matrix.numpy().T.astype(outputs.dtype) @ outputs[: len(matrix)]
        return list(own.reshape(3, self.size, -1))

    def beyond_wall(self, log_spread: Outputs) -> Outputs:
        """How many of the wall's standard deviations each log spread lies beyond it."""
        inside = log_spread.clip(self.spreads[0] + _WALL_DEPTH, self.spreads[1] - _WALL_DEPTH)
        beyond: Outputs = (log_spread - inside) / WALL_SD
        return beyond

    def formulas(self, outputs: FloatArray) -> list[Formula]:
        location, log_spread, log_odds = self.components(outputs)
        mu = [Formula(each, is_linear=True) for each in location]
        sigma = [Formula(each, self.spreads) for each in log_spread]
        if self.index is None:
            return [*shares(list(log_odds)), *mu, *sigma]
        burr = [mu.pop(), sigma.pop(), self.index.formula(outputs[-1])]
        if self.size == 1:
            return burr
        weights, among = shares(list(log_odds[:-1])), list[Formula]()
        of_burr = Formula(log_odds[-1], base=0.0, among=among)
        among += [*weights, of_burr]
        return [*weights, *mu, *sigma, *burr, of_burr.complement(), of_burr]

    def law(self, raw: Tensor, memo: Tensor | None = None) -> ContinuousLaw:
        location, log_spread, log_odds = self.components(raw)
        spread = log_spread.clamp(*self.spreads).exp()
        if self.index is None:
            return MixtureLaw("lognormal", log_odds.log_softmax(-1), location, spread)
        index = self.index.index(raw[..., -1])
        burr = FlowLaw(location[..., -1], spread[..., -1], index, raw[..., :0])
        if self.size == 1:
            return burr
        inner = log_odds[..., :-1].log_softmax(-1)
        lognormals = MixtureLaw("lognormal", inner, location[..., :-1], spread[..., :-1])
        # The first component's log odds are zero, so this is the log of the lognormals' total.
        log_shares = torch.cat([-inner[..., :1], log_odds[..., -1:]], dim=-1).log_softmax(-1)
        return LognormalsAndBurr(lognormals, burr, log_shares)
