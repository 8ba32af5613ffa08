"""How fast a fitted model's claims grow with a date, whatever its kind.

Growth is the log of the factor by which an amount must rise to keep its chance of being exceeded.
That chance is taken from the ground up: above a threshold, claims grow more slowly than inflation.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor

from lossdist.arrays import FloatArray
from lossdist.errors import DistributionError
from training.data.claims import Claims
from training.fitting.task import Fitted
from training.laws.average import AverageLaw
from training.laws.base import Law, SeverityLaw

_SAMPLE, _HALVINGS, _MOST_GROWTH = 300, 32, 8.0
_YEARS_BEYOND = 5.0
_FLAT = 1e-7


@dataclass(frozen=True, eq=False)
class Growth:
    """A model's growth at a sample of the claims, in order of size. Rates are logs, for a year."""

    fitted: Fitted
    sample: Claims
    factor: int

    @classmethod
    def of(cls, fitted: Fitted, claims: Claims, factor: int) -> "Growth":
        dated = np.flatnonzero(~np.isnan(claims.risks[:, factor]))
        by_size = dated[np.argsort(claims.amount[dated], kind="stable")]
        # The smallest claims are all but certain to be exceeded, which leaves no digits.
        picks = (np.linspace(0.02, 0.998, _SAMPLE) * len(by_size)).astype(int)
        return cls(fitted, claims.take(by_size[picks]), factor)

    def within_data(self) -> float:
        """The slope of the best line through the growth from the mean date to each claim's own."""
        dates = self.sample.risks[:, self.factor]
        years = dates - dates.mean()
        growth = self._between(self.fitted, dates.mean(), dates)
        return float(years @ growth / max(years @ years, 1e-12))

    def beyond_data(self, first: float, last: float, tolerance: float) -> float | None:
        """The rate after `last`, or None unless the whole model keeps its rate past both edges."""
        spans = (last, last + _YEARS_BEYOND), (first - _YEARS_BEYOND, first)
        wholes = [self.fitted, *([self.fitted.body.fitted] if self.fitted.body else [])]
        # One at a time, since a flat network could hide in an average.
        parts = [replace(x, models=(model,), weights=(1.0,)) for x in wholes for model in x.models]
        found = [self._between(part, *span) / _YEARS_BEYOND for part in parts for span in spans]
        within = self.within_data()
        for growth in found:
            for rate in (growth.mean(), growth[-len(growth) // 10 :].mean()):
                if not (abs(rate) > _FLAT and abs(rate - within) <= tolerance):
                    return None
        rate = float(self._between(self.fitted, *spans[0]).mean()) / _YEARS_BEYOND
        return rate if self._tail_shift(*spans[0]) * np.sign(rate) > _FLAT else None

    @torch.no_grad()
    def _between(self, fitted: Fitted, start: float, end: float | FloatArray) -> FloatArray:
        amounts = torch.from_numpy(self.sample.amount)
        total = torch.zeros_like(amounts)
        for model, weight in zip(fitted.models, fitted.weights, strict=True):
            before, after = (_cores(model.law(self._dated(x)), weight) for x in (start, end))
            for (share, old), (_, new) in zip(before, after, strict=True):
                total += share * _growth(old, new, amounts)
        return total.numpy()

    @torch.no_grad()
    def _tail_shift(self, start: float, end: float) -> float:
        """The relative change in the chance of a large claim, as it is served."""
        family = self.fitted.family
        try:
            before, after = (
                family.distribution(self.fitted.parameters(self._dated(x)).numpy())
                for x in (start, end)
            )
        except DistributionError:
            return 0.0
        # Just under the quantile, which may be a fixed amount that nothing exceeds.
        high = 0.999 * before.quantile(0.995)
        return float(after.survival(high).sum() / before.survival(high).sum() - 1)

    def _dated(self, dates: float | FloatArray) -> Tensor:
        risks = self.sample.risks.copy()
        risks[:, self.factor] = dates
        return torch.from_numpy(risks)


def _cores(law: Law, weight: float) -> Iterator[tuple[float, Law]]:
    core = law.core
    if isinstance(core, AverageLaw):
        for each, share in zip(core.laws, core.weights, strict=True):
            yield from _cores(each, weight * share)
    else:
        yield weight, core


def _growth(old: Law, new: Law, amounts: Tensor) -> Tensor:
    if not (isinstance(old, SeverityLaw) and isinstance(new, SeverityLaw)):
        return (new.parameters()[:, 0] / old.parameters()[:, 0]).log()
    chance, growth, step = old.log_survival(amounts), torch.zeros_like(amounts), _MOST_GROWTH
    for _ in range(_HALVINGS):
        step /= 2
        growth += step * (new.log_survival(amounts * growth.exp()) - chance).sign()
    return growth
