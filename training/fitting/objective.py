"""What a fit minimises."""

from torch import Tensor

from training.fitting.model import TorchModel
from training.laws.base import Law
from training.laws.batch import Batch


class Objective:
    """The negative log-likelihood. A kind with a loss of its own overrides these methods."""

    tolerance = 1e-6
    """The gain from a round of steps below which a linear fit ends."""
    checks_average = False
    """Whether members can reach one fit by different outputs, whose average then fits worse."""
    warmup_epochs = 0
    """Epochs that steer the search away from the best score, and so use up no patience."""

    def score(self, law: Law, batch: Batch) -> Tensor:
        """The loss of each row, as it is judged on held-out rows."""
        return -law.log_likelihood(batch)

    def loss(self, law: Law, batch: Batch) -> Tensor:
        """The loss of each row in training, which may add terms that only steer the search."""
        return self.score(law, batch)

    def begin_epoch(self, model: TorchModel, epoch: int) -> None:
        """Prepare for a pass over the rows. It is called before each one."""
