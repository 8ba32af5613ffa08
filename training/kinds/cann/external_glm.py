"""A GLM that the user fitted elsewhere, given as a column of its predictions."""

import numpy as np
import torch
from scipy import special
from torch import Tensor, nn

from training.data.claims import Claims
from training.errors import ConfigError
from training.fitting.linear import fit_linear
from training.fitting.model import Anchor, TorchModel
from training.fitting.task import Fitted, Task
from training.laws.base import Role
from training.laws.mixture import ComponentHead
from training.predictors.linear import Linear

# How much better, in log-likelihood, the other reading of the column must fit to be believed.
_CLEARLY_BETTER = 5.0


class _LogPrediction(nn.Module):
    """The first offset, divided by the second, an exposure, where there is one."""

    def __init__(self, columns: list[int]) -> None:
        super().__init__()
        self.columns = columns

    def forward(self, risks: Tensor) -> Tensor:
        logs = [risks[:, column : column + 1].log() for column in self.columns]
        return logs[0] - logs[1] if len(logs) == 2 else logs[0]


def adopt_glm(task: Task) -> Fitted:
    """A model whose mean is the schema's offset column. Only a gamma's dispersion is fitted."""
    features = task.schema.features
    columns = [at for at, f in enumerate(features) if f.kind == "numeric" and f.role == "offset"]
    source = _LogPrediction(columns)
    anchors = [Anchor(source, [[0]])]
    if task.family == "gamma":
        head = ComponentHead("gamma", (0.0, 0.0), (Role.FIXED, Role.SHARED))
        return Fitted.from_model(task, *fit_linear(task, head, {}, anchors))
    rates = source(torch.from_numpy(task.claims.risks))[:, 0].exp().numpy()
    _check_exposure(task.claims, rates, features[columns[0]].name, included=len(columns) == 2)
    counts = task.quantity.zero_head()
    model = TorchModel(counts, Linear(counts.outputs, [], task.claims), anchors)
    return Fitted((model,), given_above=0.0)


def _check_exposure(claims: Claims, rates: np.ndarray, column: str, *, included: bool) -> None:
    """Refuse a reading that applies exposure twice, or not at all, when the counts show it."""

    def log_likelihood(means: np.ndarray) -> float:
        return float(claims.weight @ (special.xlogy(claims.amount, means) - means))

    as_told = rates * claims.exposure
    other = as_told * claims.exposure if included else rates
    if log_likelihood(other) - log_likelihood(as_told) > _CLEARLY_BETTER:
        looks = "frequencies per unit exposure" if included else "claim counts, exposure included"
        raise ConfigError(
            f"The column {column!r} fits the claims far better when read as {looks}. Set the "
            f"option glm_includes_exposure = {str(not included).lower()}."
        )
