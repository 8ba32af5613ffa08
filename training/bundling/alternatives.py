"""The candidates of an average, and draws from their posteriors, as one graph for ranges."""

from collections.abc import Sequence
from dataclasses import replace

import torch
from torch import Tensor, nn

from lossdist.arrays import FloatArray
from model_registry.manifest import StoredAlternative
from model_registry.variants import split_alternatives
from training.fitting.model import TorchModel
from training.fitting.onnx_export import checked_graph
from training.fitting.task import Alternative


class _Members(TorchModel):
    """A model whose members are kept apart."""

    def forward(self, risks: Tensor) -> Tensor:
        return self._member_outputs(risks)


class _KnownOutputs(TorchModel):
    """Gives the parameters for outputs that have been worked out already, a row for each risk."""

    def __init__(self, model: TorchModel, outputs: Tensor) -> None:
        nn.Module.__init__(self)
        self.head, self._known = model.head, outputs

    def served(self, risks: Tensor) -> Tensor:
        return self.head.served(self._known)


class _Alternative(nn.Module):
    """A risk's parameters under a candidate's own fit, and then under each of its draws."""

    def __init__(self, alternative: Alternative) -> None:
        super().__init__()
        self.fitted, draws = alternative.fitted, alternative.draws
        self._registered = nn.ModuleList(self.fitted.modules)
        self.draws = draws and _Members(draws.head, draws.predictor, list(draws.anchors))  # type: ignore[arg-type]
        self.stored = StoredAlternative(
            name=alternative.name,
            weight=alternative.weight,
            family=self.fitted.family,
            draws=draws.predictor.members if draws else 0,
        )
        self.width = (1 + self.stored.draws) * self.stored.family.width

    def forward(self, risks: Tensor) -> Tensor:
        if self.draws is None:
            return self.fitted.parameters(risks)
        (model,) = self.fitted.models
        outputs = torch.cat([model(risks)[:, None], self.draws(risks).transpose(0, 1)], dim=1)
        # Each draw passes for a risk of its own, so that all go through the head at once.
        every = _KnownOutputs(model, outputs.reshape(-1, len(model.head.outputs)))
        repeated = risks.repeat(1, 1 + self.stored.draws).reshape(-1, risks.shape[1])
        return replace(self.fitted, models=(every,)).parameters(repeated).reshape(-1, self.width)


class _SideBySide(nn.Module):
    def __init__(self, alternatives: Sequence[_Alternative]) -> None:
        super().__init__()
        self.alternatives = nn.ModuleList(alternatives)

    def forward(self, risks: Tensor) -> Tensor:
        return torch.cat([each(risks) for each in self.alternatives], dim=1)


def export_alternatives(
    alternatives: Sequence[Alternative], risks: FloatArray
) -> tuple[tuple[StoredAlternative, ...], bytes]:
    """What the manifest says of them, and their graph, which is checked on `risks`."""
    modules = [_Alternative(each) for each in alternatives]
    stored = tuple(each.stored for each in modules)
    content, _ = checked_graph(
        _SideBySide(modules), risks, lambda rows: split_alternatives(stored, rows)
    )
    return stored, content
