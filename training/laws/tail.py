"""A generalised Pareto tail spliced onto a body, with a probability of its own."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor

from lossdist.arrays import FloatArray
from lossdist.families.composite import ParetoTail
from training.laws.base import (
    ContinuousLaw,
    Head,
    Law,
    Output,
    Role,
    SeverityLaw,
    log_one_minus_exp,
)
from training.laws.formulas import Formula, shares, sigmoid
from training.laws.mixture import MixtureLaw

# A negative shape would end the distribution at some amount, and give away all cover above it.
LEAST_SHAPE, MOST_SHAPE = 1e-4, 5.0
LEAST_LOGIT = -9.0


@dataclass(frozen=True)
class IndexPrior:
    """A tail index between 0 and `ceiling`, whose logit has a normal prior about `typical`."""

    typical: float
    ceiling: float
    sd: float = 1.0

    def output(self, name: str) -> Output:
        start = math.log(self.typical / (self.ceiling - self.typical))
        return Output(name, start, Role.SHARED, prior_sd=self.sd)

    def index(self, raw: Tensor) -> Tensor:
        return self.ceiling * raw.clamp(min=LEAST_LOGIT).sigmoid()

    def formula(self, output: FloatArray) -> Formula:
        return sigmoid(output, self.ceiling, LEAST_LOGIT)


# Two in three books are expected to have a Pareto alpha between 1.5 and 4. Listings of large losses
# come from the heavier lines, and have one between 1.3 and 2.4.
FINITE_MEAN = IndexPrior(typical=0.45, ceiling=0.95)
LARGE_LOSSES = IndexPrior(typical=0.6, ceiling=0.95, sd=0.8)
ANY_MEAN = IndexPrior(typical=1.1, ceiling=MOST_SHAPE)


@dataclass(frozen=True, eq=False)
class TailLaw(SeverityLaw):
    body: ContinuousLaw
    log_shares: Tensor
    """The log probabilities of the body, then of the tail."""
    threshold: Tensor
    scale: Tensor
    shape: Tensor

    def parameters(self) -> Tensor:
        tail = torch.stack([self.threshold, self.scale, self.shape], dim=-1)
        body = self.body
        if isinstance(body, MixtureLaw):
            body = body.reaching(self.threshold)
        return torch.cat([body.parameters(), self.log_shares.exp(), tail], dim=-1)

    @property
    def core(self) -> Law:
        return self.body.core

    def tail_index(self) -> float:
        return float(self.shape.max())

    def log_density(self, amount: Tensor) -> Tensor:
        inside = torch.minimum(amount, self.threshold)
        body = self.body.log_density(inside) - self.body.log_cdf(self.threshold)
        tail = -(1 + self.shape) * self._hazard(amount) - self.scale.log()
        return torch.where(
            amount > self.threshold, self.log_shares[..., 1] + tail, self.log_shares[..., 0] + body
        )

    def log_survival(self, amount: Tensor) -> Tensor:
        inside = torch.minimum(amount, self.threshold)
        to_top, from_here = self.body.log_cdf(self.threshold), self.body.log_survival(inside)
        # The body's mass from here to the threshold, by whichever tail keeps more digits.
        between = torch.where(
            to_top < from_here,
            to_top + log_one_minus_exp(self.body.log_cdf(inside) - to_top),
            from_here + log_one_minus_exp(self.body.log_survival(self.threshold) - from_here),
        )
        tail = self.log_shares[..., 1] - self._hazard(amount)
        both = torch.logaddexp(self.log_shares[..., 0] + between - to_top, tail)
        return torch.where(amount >= self.threshold, tail, both)

    def _hazard(self, amount: Tensor) -> Tensor:
        excess = (amount - self.threshold).clamp(min=0).to(self.scale.dtype)
        return torch.log1p(self.shape * excess / self.scale) / self.shape


@dataclass(frozen=True)
class TailStart:
    threshold: float
    """The threshold, or the typical one when each risk has its own."""
    floor: float
    """What every risk's threshold must stay above."""
    probability: float
    scale: float
    shape: float


class TailHead(Head):
    """A body with a tail. Outputs: the body's, threshold, log scale, tail's log odds, log shape.

    The threshold's output is fixed. An anchor on it gives each risk its own.
    """

    def __init__(
        self, body: Head, start: TailStart, *, per_risk: bool, prior: IndexPrior | None = None
    ) -> None:
        super().__init__()
        self.body, self.start, self.prior = body, start, prior
        self.family, self.keeps_members = ParetoTail(body.family), body.keeps_members
        share = start.probability
        log_odds = math.log(share / (1 - share))
        self.outputs = (
            *body.outputs,
            Output("tail_threshold", 0.0, Role.FIXED),
            Output(
                "tail_log_scale", math.log(start.scale), Role.AUXILIARY, share / 2, effect_size=0.15
            ),
            Output("tail_log_odds", log_odds, Role.SHARED if per_risk else Role.AUXILIARY, share),
            prior.output("tail_shape")
            if prior
            else Output("tail_log_shape", math.log(start.shape), Role.SHARED, share / 8),
        )

    def formulas(self, outputs: FloatArray) -> list[Formula]:
        assert self.prior is not None
        stretch, log_scale, log_odds, shape = outputs[-4:]
        floor = self.start.floor
        return [
            *self.body.formulas(outputs[:-4]),
            *shares([0 * log_odds, log_odds]),
            Formula(stretch, factor=self.start.threshold - floor, offset=floor),
            Formula(log_scale),
            self.prior.formula(shape),
        ]

    def law(self, raw: Tensor, memo: Tensor | None = None) -> TailLaw:
        return self._around(self.body.law(raw[..., :-4], memo), raw[..., -4:])

    def pooled(self, raw: Tensor) -> TailLaw:
        return self._around(self.body.pooled(raw[..., :-4]), raw[..., -4:].mean(0))

    def memo(self, raw: Tensor) -> Tensor | None:
        return self.body.memo(raw[..., :-4])

    def _around(self, body: Law, raw: Tensor) -> TailLaw:
        assert isinstance(body, ContinuousLaw)
        stretch, log_scale, log_odds, log_shape = raw.unbind(-1)
        headroom = self.start.threshold - self.start.floor
        threshold = self.start.threshold + headroom * (stretch.detach().double().exp() - 1)
        log_shares = torch.stack([torch.zeros_like(log_odds), log_odds], dim=-1).log_softmax(-1)
        shape = log_shape.clamp(math.log(LEAST_SHAPE), math.log(MOST_SHAPE)).exp()
        if self.prior:
            shape = self.prior.index(log_shape)
        return TailLaw(body, log_shares, threshold, log_scale.exp(), shape)
