"""The candidates of an average, and draws from their posteriors, as one graph for ranges."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn

from lossdist.arrays import FloatArray
from model_registry.manifest import StoredAlternative
from model_registry.variants import split_alternatives
from training.fitting.bayes.posterior import normal_draws
from training.fitting.model import TorchModel
from training.fitting.onnx_export import checked_graph
from training.fitting.task import Alternative, Fitted
from training.predictors.columns import floats
from training.predictors.derived.factors import CELLS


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

    def __init__(self, alternative: Alternative, steps: FloatArray) -> None:
        """Wrap a candidate. `steps` are a risk, then it plus 1 in each derived factor in turn."""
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
        # A model that has draws is linear in the derived factors.
        outputs = self.fitted.models[0].outputs(steps)
        self.slopes = floats(outputs[1:] - outputs[0])
        widths = [int(each.errors.shape[1]) for each in self.fitted.stretches]
        normals = normal_draws(self.stored.draws, max(widths, default=0), (23,)).T
        # The first column is for the fit itself.
        self.normals = floats(np.column_stack([np.zeros(len(normals)), normals]))

    def forward(self, risks: Tensor, seen: Tensor, errors: Tensor | None) -> Tensor:
        """The parameters. Any `errors` are the derived factors': (risk, draw, derived factor)."""
        if self.draws is None:
            return self.fitted.finished(self.fitted.served(seen), risks)
        (model,), drawn = self.fitted.models, self.draws(seen).transpose(0, 1)
        if errors is not None:
            drawn = drawn + errors @ self.slopes
        outputs = torch.cat([model(seen)[:, None], drawn], dim=1)
        # Each draw passes for a risk of its own, so that all go through the head at once.
        every = _KnownOutputs(model, outputs.reshape(-1, len(model.head.outputs)))
        served = replace(self.fitted, models=(every,)).served(self._repeated(seen))
        shown = zip(self.fitted.stretches, self.fitted.stage_by_stage(risks)[1:], strict=True)
        strays = [each.drawn_errors(own, self.normals).reshape(-1, 1) for each, own in shown]
        return self.fitted.finished(served, self._repeated(risks), strays).reshape(-1, self.width)

    def _repeated(self, risks: Tensor) -> Tensor:
        return risks.repeat(1, 1 + self.stored.draws).reshape(-1, risks.shape[1])


class _SideBySide(nn.Module):
    def __init__(self, fitted: Fitted, risk: FloatArray) -> None:
        super().__init__()
        self.fitted, self.derived, seen = fitted, fitted.derived, fitted.seen(risk[None])
        self.count = fitted.derived.layout.count if fitted.derived else 0
        width = seen.shape[1]
        steps = np.vstack([seen, seen + np.eye(width)[width - self.count :]])
        self.alternatives = [_Alternative(each, steps) for each in fitted.alternatives]
        self._registered = nn.ModuleList(self.alternatives)
        self.ends = np.cumsum([0, *(each.stored.draws for each in self.alternatives)]).tolist()
        self.normals = floats(normal_draws(self.ends[-1], CELLS).T)

    def forward(self, risks: Tensor) -> Tensor:
        errors: list[Tensor | None] = [None] * len(self.alternatives)
        seen = self.fitted.without_ruled(risks)
        if self.derived and self.count:
            every = self.derived.errors(seen, self.normals).transpose(1, 2)
            errors = [every[:, start:stop] for start, stop in pairwise(self.ends)]
        seen = self.derived(seen) if self.derived else seen
        own = zip(self.alternatives, errors, strict=True)
        return torch.cat([each(risks, seen, error) for each, error in own], dim=1)


def export_alternatives(
    fitted: Fitted, risks: FloatArray
) -> tuple[tuple[StoredAlternative, ...], bytes]:
    """What the manifest says of them, and their graph, which is checked on `risks`."""
    module = _SideBySide(fitted, risks[0])
    stored = tuple(each.stored for each in module.alternatives)
    content, _ = checked_graph(module, risks, lambda rows: split_alternatives(stored, rows))
    return stored, content
