"""Mixtures of lognormals or gammas.

A component has a location and a spread: mu and sigma, or for a gamma the log of its mean and its
coefficient of variation.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import torch
from torch import Tensor

from lossdist.arrays import FloatArray
from lossdist.description import ComponentFamily
from lossdist.families.mixture import Mixture
from training.laws.base import ContinuousLaw, Head, Output, Role
from training.laws.formulas import Formula
from training.laws.incomplete_gamma import log_gamma_tail

LOG_SQRT_2PI = 0.5 * math.log(2 * math.pi)
LEAST_SPREAD, MOST_SPREAD = 1e-3, 10.0
# Minus the log of a probability that float64 still holds.
_DEEPEST = 650.0


@dataclass(frozen=True, eq=False)
class MixtureLaw(ContinuousLaw):
    """A mixture of lognormals or gammas. Each tensor has the components along its last axis."""

    component: ComponentFamily
    log_weight: Tensor
    location: Tensor
    spread: Tensor

    def parameters(self) -> Tensor:
        first, second = self.location, self.spread
        if self.component == "gamma":
            first, second = self._shape, self.location.exp() / self._shape
        return torch.cat([self.log_weight.exp(), first, second], dim=-1)

    def reaching(self, top: Tensor) -> "MixtureLaw":
        """The law, with each component lowered until it has mass below `top` in float64.

        Serving cuts a body off at `top`, and works with probabilities and not their logs. The
        claims of a component that far above crowd just under `top`, whether or not it is moved.
        """
        is_gamma = self.component == "gamma"
        room = _DEEPEST / self._shape if is_gamma else math.sqrt(2 * _DEEPEST) * self.spread
        return replace(self, location=self.location.minimum(top.log()[..., None] + room))

    def log_joint(self, amount: Tensor) -> Tensor:
        """The log of each component's weight times its density."""
        log_amount = self._log(amount)
        if self.component == "gamma":
            shape = self._shape
            log_x = (log_amount - self.location + shape.log()).clamp(max=40)
            own = shape * log_x - log_x.exp() - shape.lgamma()
        else:
            z = (log_amount - self.location) / self.spread
            own = -0.5 * z * z - self.spread.log() - LOG_SQRT_2PI
        return self.log_weight + own - log_amount

    def log_density(self, amount: Tensor) -> Tensor:
        return self.log_joint(amount).logsumexp(-1)

    def log_survival(self, amount: Tensor) -> Tensor:
        return (self.log_weight + self.log_tails(amount[..., None], upper=True)).logsumexp(-1)

    def log_cdf(self, amount: Tensor) -> Tensor:
        return (self.log_weight + self.log_tails(amount[..., None], upper=False)).logsumexp(-1)

    def log_tails(self, amounts: Tensor, *, upper: bool) -> Tensor:
        """Each component's log survival, or log CDF, at amounts that broadcast against them."""
        distance = amounts.log().to(self.location.dtype) - self.location
        if self.component == "gamma":
            x = distance.clamp(-60, 30).exp() * self._shape
            return log_gamma_tail(self._shape, x, upper=upper)
        # In float32 the gradient is lost far out in the tail.
        z = (distance / self.spread).double()
        tail: Tensor = torch.special.log_ndtr(-z if upper else z)
        return tail.to(distance.dtype)

    @property
    def _shape(self) -> Tensor:
        return (self.spread * self.spread).reciprocal()

    def _log(self, amount: Tensor) -> Tensor:
        return amount.log().to(self.location.dtype)[..., None]


class ComponentHead(Head):
    """One component, with a log link on its spread. Outputs: location, then log spread."""

    def __init__(
        self,
        component: ComponentFamily,
        start: tuple[float, float],
        roles: tuple[Role, Role] = (Role.LOCATION, Role.SHARED),
    ) -> None:
        super().__init__()
        self.component: ComponentFamily = component
        self.family = Mixture(component, 1)
        names = ("log_mean", "log_cv") if component == "gamma" else ("mu", "log_sigma")
        self.outputs = tuple(map(Output, names, start, roles))

    def formulas(self, outputs: FloatArray) -> list[Formula]:
        location, spread = outputs
        low, high = math.log(LEAST_SPREAD), math.log(MOST_SPREAD)
        own = [Formula(location, is_linear=True), Formula(spread, (low, high))]
        if self.component == "gamma":
            own = [Formula(-2 * spread, (-2 * high, -2 * low)), Formula(location + 2 * spread)]
        return [Formula(0 * location), *own]

    def law(self, raw: Tensor, memo: Tensor | None = None) -> MixtureLaw:
        location = raw[..., :1]
        spread = raw[..., 1:2].clamp(math.log(LEAST_SPREAD), math.log(MOST_SPREAD)).exp()
        return MixtureLaw(self.component, torch.zeros_like(location), location, spread)


@dataclass(frozen=True)
class ComponentStart:
    weight: float
    location: float
    spread: float


class MixtureHead(Head):
    """K components. Outputs: K gates, K locations, K spreads.

    The floor on spreads stops a component from collapsing onto a repeated amount. The ceiling
    stops one of tiny weight, which the likelihood barely sees, from taking over the mean.
    """

    keeps_members = True

    def __init__(
        self,
        component: ComponentFamily,
        starts: Sequence[ComponentStart],
        spreads: tuple[float, float],
        members: int,
    ) -> None:
        super().__init__()
        self.component: ComponentFamily = component
        self.size, self.spreads, self.members = len(starts), spreads, members
        self.family = Mixture(component, self.size * members)
        floor, ceiling = spreads
        gates, locations, widths = [], [], []
        for number, start in enumerate(starts, 1):
            share = min(max((start.spread - floor) / (ceiling - floor), 0.005), 0.9)
            gates.append(Output(f"gate_{number}", math.log(start.weight), Role.AUXILIARY))
            locations.append(Output(f"location_{number}", start.location, Role.AUXILIARY))
            widths.append(Output(f"spread_{number}", math.log(share / (1 - share)), Role.SPREAD))
        self.outputs = (*gates, *locations, *widths)

    def law(self, raw: Tensor, memo: Tensor | None = None) -> MixtureLaw:
        # A component's rows lie side by side in memory: a few components fill no SIMD lanes.
        parts = self._parts(raw.mT.contiguous(), axis=-2)
        return MixtureLaw(self.component, *(each.mT for each in parts))

    def pooled(self, raw: Tensor) -> MixtureLaw:
        """The members' average distribution, which holds all of their components."""
        log_weight, location, spread = (x.flatten(1) for x in self._parts(raw.transpose(0, 1), -1))
        return MixtureLaw(self.component, log_weight - math.log(self.members), location, spread)

    def _parts(self, raw: Tensor, axis: int) -> tuple[Tensor, Tensor, Tensor]:
        gates, locations, widths = raw.split(self.size, dim=axis)  # type: ignore[no-untyped-call]
        floor, ceiling = self.spreads
        return gates.log_softmax(axis), locations, floor + (ceiling - floor) * widths.sigmoid()
