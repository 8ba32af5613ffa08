"""The losses of a mixture network, beyond its likelihood."""

import copy
import math

import torch
from torch import Tensor

from training.fitting.model import TorchModel
from training.fitting.objective import Objective
from training.laws.base import Law, positive
from training.laws.batch import Batch
from training.laws.mixture import MixtureLaw

_WARMUP_EPOCHS = 5


class MixtureObjective(Objective):
    """(1 - w) NLL + w ES on log amounts (Yang, Ji, Li and Deng 2026), directly or by EM."""

    def __init__(self, energy_weight: float, entropy_warmup: float, em: bool) -> None:
        self.energy_weight, self.entropy_warmup, self.em = energy_weight, entropy_warmup, em
        self.warmup_epochs = _WARMUP_EPOCHS if entropy_warmup else 0
        self._entropy_reward = 0.0
        self._last_epoch: TorchModel | None = None

    def begin_epoch(self, model: TorchModel, epoch: int) -> None:
        self._entropy_reward = self.entropy_warmup * max(1 - epoch / _WARMUP_EPOCHS, 0)
        if self.em:
            self._last_epoch = copy.deepcopy(model).requires_grad_(False)

    def score(self, law: Law, batch: Batch) -> Tensor:
        score = -law.log_likelihood(batch)
        if self.energy_weight:
            # Point masses keep their likelihood: only the mixture's share of it is exchanged.
            mixture, amount = _mixture(law), positive(batch.amount)
            swap = energy_score(mixture, amount) + mixture.log_density(amount)
            score = score + self.energy_weight * law.in_core(batch.amount) * swap
        return score

    def loss(self, law: Law, batch: Batch) -> Tensor:
        loss, mixture = self.score(law, batch), _mixture(law)
        if self._entropy_reward:
            entropy = -(mixture.log_weight.exp() * mixture.log_weight).sum(-1)
            loss = loss - self._entropy_reward * entropy
        if self._last_epoch is not None:
            # Delong, Lindholm and Wüthrich (2021): an epoch is an M-step, under responsibilities
            # fixed at its start. Their loss is the NLL plus this divergence, up to a constant.
            fixed = _log_responsibilities(_mixture(self._last_epoch.member_laws(batch)), batch)
            gap = (fixed.exp() * (fixed - _log_responsibilities(mixture, batch))).sum(-1)
            loss = loss + law.in_core(batch.amount) * gap
        return loss


def energy_score(law: MixtureLaw, amount: Tensor) -> Tensor:
    """E|X - log y| - E|X - X'| / 2, for X the log of a lognormal mixture."""
    # As (component, row), which is how `MixtureHead` lays them out in memory.
    log_weight, mu, sigma = law.log_weight.mT, law.location.mT, law.spread.mT
    miss, size = _mean_distance(mu - amount.log().to(mu)[..., None, :], sigma), mu.shape[-2]
    # Each pair of components is taken once, and each one with itself has a closed form.
    first, second = torch.eye(size).to(mu)[torch.triu_indices(size, size, 1)]
    gaps, sums = (each.expand(*mu.shape[:-2], -1, -1) for each in (first - second, first + second))
    apart = _mean_distance(gaps @ mu, (sums @ (sigma * sigma)).sqrt())
    weight, of_pairs = log_weight.exp(), (sums @ log_weight).exp()
    alone = weight * (miss - weight * sigma / math.sqrt(math.pi))
    score: Tensor = alone.sum(-2) - (of_pairs * apart).sum(-2)
    return score


def _mean_distance(mean: Tensor, sd: Tensor) -> Tensor:
    """E|X| for a normal X."""
    with torch.no_grad():  # The slopes of the two terms in z cancel.
        z = mean / (math.sqrt(2) * sd)
        of_mean, of_sd = z.erf(), math.sqrt(2 / math.pi) * (-z * z).clamp(min=-60).exp()
    return mean * of_mean + sd * of_sd


def _log_responsibilities(law: MixtureLaw, batch: Batch) -> Tensor:
    amount = positive(batch.amount)
    joint = law.log_joint(amount)
    if batch.censored is not None:
        reached = law.log_weight + law.log_tails(amount[..., None], upper=True)
        joint = torch.where(batch.censored[..., None], reached, joint)
    return joint.log_softmax(-1)


def _mixture(law: Law) -> MixtureLaw:
    assert isinstance(law.core, MixtureLaw)
    return law.core
