"""A fixed baseline whose mass is reshaped bin by bin, as `lossdist.families.histogram` has it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import torch
from torch import Tensor, nn

from lossdist.arrays import FloatArray
from lossdist.description import ComponentFamily
from lossdist.families.histogram import Histogram
from training.laws.base import ContinuousLaw, Head, Output, Role, log_one_minus_exp
from training.laws.mixture import ComponentHead, MixtureLaw

# Serving works with probabilities, not their logs, so a factor must not lift one that underflows.
_MOST_LOG_FACTOR = 200.0
_MOST_WAVES = 24


@dataclass(frozen=True, eq=False)
class HistogramLaw(ContinuousLaw):
    """A histogram. Its regions, along the last axis, are below the cuts, each bin, and above."""

    baseline: MixtureLaw
    cuts: Tensor
    log_factors: Tensor
    fixed_tails: bool
    memo: Tensor | None

    def parameters(self) -> Tensor:
        return torch.cat([self.baseline.parameters()[..., 1:], self.log_factors], dim=-1)

    @cached_property
    def baseline_log_masses(self) -> Tensor:
        if self.memo is not None:
            return self.memo
        below = self.baseline.log_tails(self.cuts, upper=False)
        above = self.baseline.log_tails(self.cuts, upper=True)
        bins = torch.where(
            below[..., 1:] < above[..., :-1],
            below[..., 1:] + log_one_minus_exp(below[..., :-1] - below[..., 1:]),
            above[..., :-1] + log_one_minus_exp(above[..., 1:] - above[..., :-1]),
        )
        return torch.cat([below[..., :1], bins, above[..., -1:]], dim=-1)

    @cached_property
    def log_masses(self) -> Tensor:
        before = self.baseline_log_masses
        if not self.fixed_tails:
            return (before + self.log_factors).log_softmax(-1)
        bins = before[..., 1:-1]
        after = (bins + self.log_factors).log_softmax(-1) + bins.logsumexp(-1, keepdim=True)
        return torch.cat([before[..., :1], after, before[..., -1:]], dim=-1)

    def log_density(self, amount: Tensor) -> Tensor:
        region = torch.bucketize(amount.contiguous(), self.cuts)
        mass = self.log_masses.gather(-1, region[..., None])[..., 0]
        before = self.baseline_log_masses.gather(-1, region[..., None])[..., 0]
        log_widths = self.cuts.diff().log().to(mass.dtype)
        inside = -log_widths[(region - 1).clamp(0, len(log_widths) - 1)]
        outside = self.baseline.log_density(amount).detach() - before
        return mass + torch.where((region == 0) | (region == len(self.cuts)), outside, inside)

    def log_survival(self, amount: Tensor) -> Tensor:
        return (self.log_masses + self._log_shares(amount, upper=True)).logsumexp(-1)

    def log_cdf(self, amount: Tensor) -> Tensor:
        return (self.log_masses + self._log_shares(amount, upper=False)).logsumexp(-1)

    @torch.no_grad()
    def _log_shares(self, amount: Tensor, *, upper: bool) -> Tensor:
        """The log of the share of each region that lies above, or below, the amount."""
        y, ends = amount[..., None], self.cuts[[0, -1]]
        bins = ((y - self.cuts[:-1]) / self.cuts.diff()).clamp(0, 1)
        bins = (1 - bins if upper else bins).log().to(self.log_factors.dtype)
        # Each outer region holds one of the baseline's tails, or else all but the other tail.
        outer = self.baseline_log_masses[..., [0, -1]]
        own, other = (1, 0) if upper else (0, 1)
        clipped = torch.cat([torch.minimum(y, ends[0]), torch.maximum(y, ends[1])], dim=-1)
        tails = self.baseline.log_tails(clipped, upper=upper)
        at_cut = self.baseline.log_tails(ends[other], upper=upper)[..., 0]
        near = (tails[..., own] - outer[..., own]).clamp(max=0)
        far = tails[..., other] + log_one_minus_exp(at_cut - tails[..., other]) - outer[..., other]
        reaches = amount < ends[0] if upper else amount > ends[1]
        far = far.clamp(max=0).masked_fill(~reaches, -math.inf)
        first, last = (far, near) if upper else (near, far)
        return torch.cat([first[..., None], bins, last[..., None]], dim=-1)


class HistogramHead(Head):
    """A histogram's head. Outputs: the baseline's two, fixed; log factors; waves across them.

    The risk acts through the waves, and the shorter one is, the more slowly it is learnt. A free
    factor for each bin and risk would learn noise as fast as it learns a shift in all claims.
    For the same reason a small book's own factors are slowed, by a `detail` below one.
    A factor whose `support` is below one has too few claims to stand alone. It is slower still, and
    the waves flatten over it, so that it moves with its neighbours.
    """

    def __init__(
        self,
        baseline: ComponentFamily,
        cuts: tuple[float, ...],
        detail: float,
        *,
        fixed_tails: bool,
        support: FloatArray | None = None,
    ) -> None:
        super().__init__()
        self.baseline = ComponentHead(baseline, (0.0, 0.0), (Role.FIXED, Role.FIXED))
        self.cuts = nn.Buffer(torch.tensor(cuts, dtype=torch.float64))
        self.fixed_tails = fixed_tails
        self.family = Histogram(baseline, cuts, fixed_tails)
        self.factors = self.family.width - 2
        orders = torch.arange(1, min(self.factors, _MOST_WAVES + 1), dtype=torch.float64)[:, None]
        steps = torch.from_numpy(np.ones(self.factors) if support is None else support)
        places = (steps.cumsum(0) - steps / 2) / steps.sum()
        self.detail = nn.Buffer(detail * steps)
        self.waves = nn.Buffer(torch.cos(math.pi * orders * places) / orders)
        self.outputs = (
            *self.baseline.outputs,
            *(Output(f"log_factor_{k}", 0.0, Role.SHARED) for k in range(self.factors)),
            *(Output(f"wave_{k}", 0.0, Role.AUXILIARY) for k in range(len(orders))),
        )

    def law(self, raw: Tensor, memo: Tensor | None = None) -> HistogramLaw:
        end = 2 + self.factors
        own = self.detail.to(raw.dtype) * raw[..., 2:end]
        log_factors = own + raw[..., end:] @ self.waves.to(raw.dtype)
        log_factors = log_factors.clamp(-_MOST_LOG_FACTOR, _MOST_LOG_FACTOR)
        baseline = self.baseline.law(raw[..., :2].detach())
        return HistogramLaw(baseline, self.cuts, log_factors, self.fixed_tails, memo)

    def memo(self, raw: Tensor) -> Tensor:
        return self.law(raw).baseline_log_masses
