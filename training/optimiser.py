"""How a network's weights move."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import torch
from torch import Tensor

from training.options import NetworkOptions
from training.predictors.network import Network

_SPEED_UP = 5
_GAIN_SHRINKAGE = 0.1
_AVERAGED_STEPS = 20


class AveragedAdam:
    """AdamW, with a moving average of the weights, which is what gets judged and kept."""

    def __init__(self, network: Network, options: NetworkOptions) -> None:
        self._network, rate = network, options.learning_rate
        # Weight decay pulls a model back to its start. Intercepts and gains are spared, and move
        # faster, since they are few and carry what all risks share.
        groups: list[dict[str, Any]] = [
            {"params": [*network.weights, network.last], "weight_decay": options.weight_decay},
            {"params": list(network.biases)},
            {"params": [network.intercepts, network.gains], "lr": rate * _SPEED_UP},
        ]
        self._adam = torch.optim.AdamW(groups, lr=rate, weight_decay=0.0, fused=True)
        self._shrinkage = rate * _SPEED_UP * _GAIN_SHRINKAGE
        self._weights: list[Tensor] = list(network.parameters())
        self._average = [weight.detach().clone() for weight in self._weights]

    def step(self, loss: Tensor) -> None:
        self._adam.zero_grad()
        loss.backward()  # type: ignore[no-untyped-call]
        torch.nn.utils.clip_grad_norm_(self._weights, 5 * self._network.members**0.5, foreach=True)
        self._adam.step()
        with torch.no_grad():
            if self._network.gains.requires_grad:
                self._network.gains.sub_(self._shrinkage).clamp_(min=0)
            torch._foreach_lerp_(self._average, self._weights, 1 / _AVERAGED_STEPS)

    def snapshot(self) -> list[Tensor]:
        return [weight.clone() for weight in self._average]

    @torch.no_grad()
    def restore(self, weights: list[Tensor]) -> None:
        torch._foreach_copy_(self._weights, weights)

    @contextmanager
    def averaged(self) -> Iterator[None]:
        """The network has its average weights inside this block."""
        current = [weight.detach().clone() for weight in self._weights]
        self.restore(self._average)
        yield
        self.restore(current)

    @contextmanager
    def intercepts_only(self) -> Iterator[None]:
        self._network.requires_grad_(False).intercepts.requires_grad_(True)
        yield
        self._network.requires_grad_(True)
