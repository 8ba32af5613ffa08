"""How weights move.

Making one of PyTorch's optimisers imports its compiler, which takes as long as a whole fit. So
Adam is used through its function, and L-BFGS without the one method that does so.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import torch
from torch import Tensor
from torch.optim.adamw import adamw

from training.fitting.options import NetworkOptions
from training.predictors.network import Network

_SPEED_UP = 5
_GAIN_SHRINKAGE = 0.1
_AVERAGED_STEPS = 20


class Lbfgs(torch.optim.LBFGS):
    def add_param_group(self, param_group: dict[str, Any]) -> None:
        self.param_groups.append(self.defaults | param_group)


class _Group:
    """Weights that share a learning rate, and what AdamW remembers of each."""

    def __init__(self, weights: list[Tensor], rate: float, decay: float = 0.0) -> None:
        self._rate, self._decay = rate, decay
        self._states = [
            (each, torch.zeros_like(each), torch.zeros_like(each), each.new_zeros(()))
            for each in weights
        ]

    def step(self) -> None:
        moving = [(state[0].grad, *state) for state in self._states if state[0].grad is not None]
        if not moving:
            return
        gradients, weights, means, squares, steps = map(list, zip(*moving, strict=True))
        adamw(
            *(weights, gradients, means, squares, [], steps),
            fused=True,
            amsgrad=False,
            beta1=0.9,
            beta2=0.999,
            lr=self._rate,
            weight_decay=self._decay,
            eps=1e-8,
            maximize=False,
        )


class AveragedAdam:
    """AdamW, with a moving average of the weights, which is what gets judged and kept."""

    def __init__(self, network: Network, options: NetworkOptions) -> None:
        self._network, rate = network, options.learning_rate
        # Weight decay pulls a model back to its start. Intercepts and gains are spared, and move
        # faster, since they are few and carry what all risks share.
        self._groups = [
            _Group([*network.weights, network.last], rate, options.weight_decay),
            _Group(list(network.biases), rate),
            _Group([network.intercepts, network.gains], rate * _SPEED_UP),
        ]
        self._shrinkage = rate * _SPEED_UP * _GAIN_SHRINKAGE
        self._weights: list[Tensor] = list(network.parameters())
        self._average = [weight.detach().clone() for weight in self._weights]

    def step(self, loss: Tensor) -> None:
        self._network.zero_grad()
        loss.backward()  # type: ignore[no-untyped-call]
        torch.nn.utils.clip_grad_norm_(self._weights, 5 * self._network.members**0.5, foreach=True)
        with torch.no_grad():
            for group in self._groups:
                group.step()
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
        """Give the network its average weights inside this block."""
        current = [weight.detach().clone() for weight in self._weights]
        self.restore(self._average)
        yield
        self.restore(current)

    @contextmanager
    def intercepts_only(self) -> Iterator[None]:
        self._network.requires_grad_(False).intercepts.requires_grad_(True)
        yield
        self._network.requires_grad_(True)
