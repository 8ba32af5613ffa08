"""The standard errors of a linear model's coefficients."""

import numpy as np
import torch
from scipy import linalg
from torch import Tensor

from lossdist.arrays import FloatArray
from training.data.claims import Claims
from training.fitting.model import TorchModel
from training.laws.base import Role
from training.predictors.linear import Linear

_MOST_CELLS, _MOST_COEFFICIENTS, _STEP = 20_000_000, 600, 1e-5


def standard_errors(model: TorchModel, linear: Linear, claims: Claims) -> list[float | None]:
    """One for each of `linear.coefficients()`, or None where the claims don't fix it.

    Each is the larger of the likelihood's and the sandwich's (White 1982). The first is too small
    if the family is wrong, and the second if a level has few claims.
    """
    unknown: list[float | None] = [None] * linear.size
    if linear.size > _MOST_COEFFICIENTS:
        return unknown
    some = claims.sample(_MOST_CELLS // max(linear.size, len(linear.centre)))
    weight = some.weight * claims.effective_rows / some.weight.sum()
    batch = model.batch(some).take(None)

    def scores(learnt: Tensor) -> FloatArray:
        with torch.enable_grad():
            learnt = learnt.detach().requires_grad_()
            total = model.member_laws(batch, learnt).log_likelihood(batch).sum()
            return torch.autograd.grad(total, learnt)[0][0].cpu().numpy()

    free = [at for at, output in enumerate(linear.outputs) if output.role is not Role.FIXED]
    made = model.inputs_of(batch)
    inputs, fitted = made[0].cpu().numpy(), linear(made)
    designs, priors, to_reported = zip(*(_terms(linear, at, inputs) for at in free), strict=True)
    score, rows = scores(fitted), []
    for at, design in zip(free, designs, strict=True):
        step = _STEP * torch.eye(len(linear.outputs)).to(fitted)[at]
        bend = (score - scores(fitted + step)) * weight[:, None] / _STEP
        rows.append([design.T @ (x * bend[:, [k]]) for k, x in zip(free, designs, strict=True)])
    pulls = np.hstack([x * score[:, [at]] for at, x in zip(free, designs, strict=True)])
    information = np.block(rows) + np.diag(np.concatenate(priors))
    reported = linalg.block_diag(*to_reported)
    try:
        spread = np.linalg.solve(information, reported.T)
    except np.linalg.LinAlgError:
        return unknown
    plain, robust = (reported * spread.T).sum(axis=1), weight @ (pulls @ spread) ** 2
    variances = np.where(plain > 0, np.maximum(plain, robust), np.nan)
    return [float(x) if np.isfinite(x) else None for x in np.sqrt(variances)]


def _terms(linear: Linear, output: int, inputs: FloatArray) -> tuple[FloatArray, ...]:
    """An output's centred columns, their prior's precisions, and the map to its coefficients."""
    columns, priors, centres, units = [np.ones((len(inputs), 1))], [0.0], [0.0], [1.0]
    for block in (block for block in linear.blocks if output in block.effect.outputs):
        kept, scaling = block.scaling.kept, block.scaling
        columns.append(inputs[:, block.span][:, kept] / scaling.unit[kept])
        priors += [block.effect.ridge] * len(kept)
        centres += scaling.centre[kept].tolist()
        units += scaling.unit[kept].tolist()
    to_reported = np.diag(1 / np.array(units))
    to_reported[0] -= np.divide(centres, units)
    return np.hstack(columns), np.array(priors), to_reported
