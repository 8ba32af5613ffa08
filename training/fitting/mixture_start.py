"""Where the fit of a mixture starts: one mixture, fitted to the whole book."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from lossdist.arrays import FloatArray
from lossdist.description import ComponentFamily
from training.fitting.linear import fit_linear, glm_head
from training.fitting.task import Task
from training.laws.mixture import ComponentStart

_FLOOR, _CEILING = 0.02, 1.25
_CELLS, _STEPS = 500, 100


def spread_limits(task: Task) -> tuple[float, float]:
    """The least and most spread of a component, as multiples of the whole book's."""
    observed = ground_up = task.claims.log_moments()[1]
    if not task.claims.is_complete:
        task = replace(task, family="lognormal")
        model, _ = fit_linear(task, glm_head(task), {})
        ground_up = min(math.exp(model.outputs(task.claims.risks[:1])[0, 1]), 3 * observed)
    return _FLOOR * observed, _CEILING * max(ground_up, observed)


def start_mixture(
    component: ComponentFamily, logs: FloatArray, weights: FloatArray, size: int, floor: float
) -> list[ComponentStart]:
    """A normal mixture for `logs` by EM, on a fine histogram so that a large book costs no more."""
    counts, edges = np.histogram(logs, _CELLS, weights=weights)
    points, counts = (edges[1:] + edges[:-1])[:, None] / 2, counts[:, None] / counts.sum()
    shares = np.full(size, 1 / size)
    centres = np.quantile(logs, (np.arange(size) + 0.5) / size)
    spreads = np.full(size, max(logs.std() / math.sqrt(size), floor))
    for _ in range(_STEPS):
        joint = np.log(shares / spreads) - 0.5 * ((points - centres) / spreads) ** 2
        owned = counts * special.softmax(joint, axis=1) + 1e-12
        shares = owned.sum(axis=0)
        centres = (owned * points).sum(axis=0) / shares
        spreads = np.sqrt((owned * (points - centres) ** 2).sum(axis=0) / shares + floor**2)
    if component == "gamma":
        # Near enough the gamma whose logarithm has this mean and spread.
        shapes = 0.5 + spreads**-2
        centres, spreads = centres + np.log(shapes) - special.digamma(shapes), shapes**-0.5
    return [
        ComponentStart(max(float(shares[k]), 1e-3), float(centres[k]), float(spreads[k]))
        for k in np.argsort(centres)
    ]
