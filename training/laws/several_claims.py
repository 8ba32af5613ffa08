"""The likelihood of the average of several gamma claims."""

from dataclasses import dataclass, replace

import torch
from torch import Tensor

from training.laws.base import Law, SeverityLaw, positive
from training.laws.batch import Batch
from training.laws.mixture import MixtureLaw


@dataclass(frozen=True, eq=False)
class SeveralClaimsLaw(Law):
    """The average of n gammas, which is a gamma with the same mean and n times the shape.

    A row of zero is n nil claims, and any other is taken to be n paid ones.
    """

    one: Law
    """One gamma, with a point mass at zero or none."""

    def parameters(self) -> Tensor:
        return self.one.parameters()

    def log_likelihood(self, batch: Batch) -> Tensor:
        gamma, count = self.one.core, batch.count
        assert isinstance(self.one, SeverityLaw)
        assert isinstance(gamma, MixtureLaw)
        assert count is not None
        paid, amount = batch.amount > 0, positive(batch.amount)
        share = self.one.log_density(batch.amount) - torch.where(paid, gamma.log_density(amount), 0)
        average = replace(gamma, spread=gamma.spread / count.sqrt()[..., None])
        return count * share + torch.where(paid, average.log_density(amount), 0)
