"""Fitting a head with an ensemble of networks."""

from collections.abc import Sequence

import torch

from training.fitting.loop import fit
from training.fitting.model import Anchor, TorchModel
from training.fitting.objective import Objective
from training.fitting.options import NetworkOptions
from training.fitting.task import FitResult, Task
from training.laws.base import Head
from training.predictors.network import Network


def fit_network(
    task: Task,
    head: Head,
    options: NetworkOptions,
    anchors: Sequence[Anchor] = (),
    objective: Objective | None = None,
) -> tuple[TorchModel, FitResult]:
    generator = torch.Generator().manual_seed(task.seed)
    network = Network(
        task.schema, task.claims.risks, head.outputs, options.hidden, options.members, generator
    )
    model = TorchModel(head, network, anchors)
    return model, fit(model, task, objective, options)
