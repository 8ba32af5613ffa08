"""What a CANN's network does to its GLM's mean, by band of each factor."""

import numpy as np
import torch

from model_registry.diagnostics import BandCorrection, FactorCorrections
from training.data.segments import splits
from training.fitting.task import Fitted, Task

_MOST_LEVELS = 12


@torch.no_grad()
def mean_corrections(fitted: Fitted, task: Task) -> tuple[FactorCorrections, ...]:
    """A CANN's corrections to its GLM's mean, most moved factor first. Other kinds have none."""
    if not fitted.anchor:
        return ()
    model, glm, claims = fitted.models[0], fitted.anchor.models[0], task.claims
    # A DRN or an anchored MDN reshapes its GLM's distribution, so no one output is its mean.
    risk = torch.from_numpy(fitted.seen(claims.risks[:1]))
    same_outputs = model.head.outputs[0].name == glm.head.outputs[0].name
    if not same_outputs or type(model.law(risk).core) is not type(glm.law(risk).core):
        return ()
    seen = fitted.seen(claims.risks)
    log_mean = glm.outputs(seen)[:, 0]
    correction = np.exp(model.outputs(seen)[:, 0] - log_mean)
    expected = claims.weight * claims.exposure * np.exp(log_mean)
    found = []
    for split in splits(task.schema, claims.risks):
        rows, before, after = map(
            split.totals, (np.ones(len(claims)), expected, expected * correction)
        )
        shown = [at for at in sorted(np.argsort(-rows, kind="stable")[:_MOST_LEVELS]) if before[at]]
        bands = []
        for at in shown:
            low, high = np.quantile(correction[split.groups == at], [0.05, 0.95])
            mean, level = after[at] / before[at], split.labels[at]
            bands.append(
                BandCorrection(level=level, rows=int(rows[at]), mean=mean, low=low, high=high)
            )
        moved = np.abs(after - before * after.sum() / before.sum()).sum()
        found.append((moved, FactorCorrections(factor=split.factor, bands=tuple(bands))))
    return tuple(table for _, table in sorted(found, key=lambda each: -each[0]))
