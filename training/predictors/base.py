"""What a predictor provides."""

from abc import ABC, abstractmethod

from torch import Tensor, nn


class TorchPredictor(nn.Module, ABC):
    """Gives each member's correction to a head's starting outputs. It starts at zero."""

    members: int

    @abstractmethod
    def inputs(self, risks: Tensor) -> Tensor:
        """The part with nothing to fit, which training works out once: (row, input)."""

    @abstractmethod
    def forward(self, inputs: Tensor) -> Tensor:
        """Map (member, row, input), or (row, input) for all, to (member, row, output)."""

    def mean(self, inputs: Tensor) -> Tensor:
        """Map (row, input) to (row, output), averaged over the members."""
        outputs: Tensor = self(inputs)
        return outputs.squeeze(0) if self.members == 1 else outputs.mean(0)

    @property
    def size(self) -> int:
        """How many numbers are fitted."""
        return sum(each.numel() for each in self.parameters())

    def penalty(self) -> Tensor | float:
        """What is added to the mean loss."""
        return 0.0
