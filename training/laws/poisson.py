"""Claim counts."""

from dataclasses import dataclass

from torch import Tensor

from lossdist.families.poisson import Poisson
from training.laws.base import Head, Law, Output, Role
from training.laws.batch import Batch


@dataclass(frozen=True, eq=False)
class PoissonLaw(Law):
    log_rate: Tensor
    """The log of the expected claims in one unit of exposure."""

    def parameters(self) -> Tensor:
        return self.log_rate.exp()[..., None]

    def log_likelihood(self, batch: Batch) -> Tensor:
        log_mean, count = self.log_rate, batch.amount.to(self.log_rate.dtype)
        if batch.exposure is not None:
            log_mean = log_mean + batch.exposure.log()
        return count * log_mean - log_mean.clamp(max=40).exp() - (count + 1).lgamma()


class PoissonHead(Head):
    def __init__(self, start: float) -> None:
        super().__init__()
        self.family = Poisson()
        self.outputs = (Output("log_frequency", start, Role.LOCATION),)

    def law(self, raw: Tensor, memo: Tensor | None = None) -> PoissonLaw:
        return PoissonLaw(raw[..., 0])
