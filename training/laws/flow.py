"""The spline flow of `lossdist.kernels.flow`, in the direction from a claim to its normal score."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, repeat

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from lossdist.families.flow import SplineFlow
from training.laws.base import ContinuousLaw, Head, Output, Role, log_one_minus_exp
from training.laws.mixture import LEAST_SPREAD, LOG_SQRT_2PI, MOST_SPREAD

# The spline acts between these normal scores, which leave 1 claim in 4,300 to each tail.
BOUND = 3.5
_BEYOND = 0.5 * math.erfc(BOUND / math.sqrt(2))
_LEAST_SHARE, _MOST_LOG_SLOPE = 0.02, 5.0


@dataclass(frozen=True, eq=False)
class FlowLaw(ContinuousLaw):
    mu: Tensor
    sigma: Tensor
    index: Tensor | None
    """The tail index of the tail layer, if there is one."""
    spline: Tensor
    """The unconstrained K widths, K heights, and log slopes at the K - 1 inner knots."""

    def parameters(self) -> Tensor:
        index = torch.zeros_like(self.mu) if self.index is None else self.index
        base = [each[..., None] for each in (self.mu, self.sigma, index)]
        return torch.cat([*base, *(self._knots if self._bins else ())], dim=-1)

    def tail_index(self) -> float:
        return 0.0 if self.index is None else float(self.index.max())

    def log_density(self, amount: Tensor) -> Tensor:
        log_amount = amount.log().to(self.mu.dtype)
        r = (log_amount - self.mu) / self.sigma
        if self.index is None:
            base = -0.5 * r * r - LOG_SQRT_2PI
        else:
            base = r - self._hazard(r) * (1 + self.index / self.sigma)
        base = base - self.sigma.log() - log_amount
        if not self._bins:
            return base
        score, inside = self._base_score(r)
        z, slope = self._spline(score)
        return base + torch.where(inside, slope.log() + 0.5 * (score - z) * (score + z), 0.0)

    def log_survival(self, amount: Tensor) -> Tensor:
        return self._log_tail(amount, upper=True)

    def log_cdf(self, amount: Tensor) -> Tensor:
        return self._log_tail(amount, upper=False)

    def _log_tail(self, amount: Tensor, *, upper: bool) -> Tensor:
        r = (amount.log().to(self.mu.dtype) - self.mu) / self.sigma
        sign = -1 if upper else 1
        base: Tensor
        if self.index is None:
            base = torch.special.log_ndtr(sign * r.double()).to(r.dtype)
        else:
            base = -self._hazard(r) if upper else log_one_minus_exp(-self._hazard(r))
        if not self._bins:
            return base
        score, inside = self._base_score(r)
        return torch.where(inside, torch.special.log_ndtr(sign * self._spline(score)[0]), base)

    def _hazard(self, r: Tensor) -> Tensor:
        """Minus the log survival of the base that has a tail layer."""
        assert self.index is not None
        shape = self.index / self.sigma
        return functional.softplus(r + shape.log(), threshold=40) / shape

    def _base_score(self, r: Tensor) -> tuple[Tensor, Tensor]:
        """The base's normal score, held to the spline's range, and whether it was inside."""
        if self.index is None:
            return r.clamp(-BOUND, BOUND), r.abs() < BOUND
        hazard = self._hazard(r)
        held = hazard.clamp(-math.log1p(-_BEYOND), -math.log(_BEYOND))
        return -torch.special.ndtri((-held.double()).exp()).to(r.dtype), held == hazard

    def _spline(self, score: Tensor) -> tuple[Tensor, Tensor]:
        """Value and slope, by equations 4 and 5 of Durkan et al. (2019)."""
        k = (score[..., None] >= self._knots[0][..., 1:-1]).sum(-1, keepdim=True)
        ends = torch.cat([k, k + 1], dim=-1)
        (x0, x1), (z0, z1), (left, right) = (
            values.gather(-1, ends).unbind(-1) for values in self._knots
        )
        chord, t = (z1 - z0) / (x1 - x0), ((score - x0) / (x1 - x0)).clamp(0, 1)
        both = t * (1 - t)
        divisor = chord + (left + right - 2 * chord) * both
        value = z0 + (z1 - z0) * (chord * t * t + left * both) / divisor
        slope = (right * t * t + 2 * chord * both + left * (1 - t) ** 2) * (chord / divisor) ** 2
        return value, slope

    @property
    def _bins(self) -> int:
        return (int(self.spline.shape[-1]) + 1) // 3

    @cached_property
    def _knots(self) -> tuple[Tensor, Tensor, Tensor]:
        bins = self._bins
        sizes, slopes = self.spline.split([2 * bins, bins - 1], dim=-1)  # type: ignore[no-untyped-call]
        # Running totals as one matrix product, which keeps the exported graph small. The last
        # knot takes no part in it, so that both ends are exact.
        totals = 2 * BOUND * (1 - _LEAST_SHARE) * np.tri(bins + 1, bins, -1).T
        least = 2 * BOUND * _LEAST_SHARE * np.arange(bins + 1) / bins - BOUND
        totals[:, -1], least[-1] = 0, BOUND
        shares = sizes.reshape(*sizes.shape[:-1], 2, bins).softmax(-1)
        inputs, outputs = (shares @ sizes.new_tensor(totals) + sizes.new_tensor(least)).unbind(-2)
        # A slope of one at both ends keeps the density continuous where the spline stops.
        slopes = functional.pad(slopes.clamp(-_MOST_LOG_SLOPE, _MOST_LOG_SLOPE), (1, 1)).exp()
        return inputs, outputs, slopes


class FlowHead(Head):
    """A flow's head. Outputs: mu, log sigma, any tail layer's log index, then the spline's."""

    def __init__(self, start: Sequence[float], bins: int, tail_index: Role | None) -> None:
        """Start at `start`, and further outputs at zero. No `tail_index` means no tail layer."""
        super().__init__()
        self.family = SplineFlow(bins)
        self.has_tail = tail_index is not None
        roles = {"mu": Role.LOCATION, "log_sigma": Role.SPREAD}
        roles |= {"log_tail_index": tail_index} if tail_index else {}
        roles |= {f"spline_{k}": Role.AUXILIARY for k in range(3 * bins - 1)}
        self.outputs = tuple(map(Output, roles, chain(start, repeat(0.0)), roles.values()))

    def law(self, raw: Tensor, memo: Tensor | None = None) -> FlowLaw:
        sigma = raw[..., 1].clamp(math.log(10 * LEAST_SPREAD), math.log(MOST_SPREAD / 2)).exp()
        index = raw[..., 2].clamp(-7, 2).exp() if self.has_tail else None
        return FlowLaw(raw[..., 0], sigma, index, raw[..., 2 + self.has_tail :])
