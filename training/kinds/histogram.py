"""What DRN and DDR share: their cuts, their losses and their penalties."""

import math
from typing import Annotated, Literal

import numpy as np
import torch
from pydantic import Field
from torch import Tensor

from training.data.claims import Claims
from training.errors import BookError, ConfigError
from training.fitting.masses_and_tail import MassesAndTail
from training.fitting.model import Anchor
from training.fitting.network import fit_network
from training.fitting.objective import Objective
from training.fitting.options import NetworkOptions, NonNegative, PointMasses, SeverityOptions
from training.fitting.task import Fitted
from training.laws.base import Law, positive
from training.laws.batch import Batch
from training.laws.histogram import HistogramHead, HistogramLaw

Spacing = Literal["mixed", "quantile", "log"]

_CLAIMS_PER_BIN = 25
_AMPLE_CLAIMS = 5000
_OUTSIDE = 5


class HistogramOptions(NetworkOptions, SeverityOptions):
    bins: Annotated[int, Field(ge=3, le=200)] = 48
    """At most; a small book gets fewer."""
    spacing: Spacing = "mixed"
    loss: Literal["nll", "jbce"] = "nll"
    kl_weight: NonNegative = 0.0
    roughness_weight: NonNegative = 0.0
    mean_weight: NonNegative = 0.0
    point_masses: PointMasses = True


def fit_histogram(
    extras: MassesAndTail,
    baseline: Fitted,
    options: HistogramOptions,
    *,
    fixed_tails: bool,
) -> Fitted:
    task = extras.whole
    if options.loss == "jbce" and (options.tail or not task.claims.is_complete):
        raise ConfigError('loss = "jbce" is not supported with censoring, truncation or a tail.')
    claims = extras.body.claims
    top = extras.tail.start.threshold if extras.tail and not extras.tail.thresholds else None
    cuts = choose_cuts(claims, options.bins, options.spacing, top, fixed_tails=fixed_tails)
    head, anchors = extras.around(
        HistogramHead(
            task.component, cuts, min(len(claims) / _AMPLE_CLAIMS, 1), fixed_tails=fixed_tails
        )
    )
    anchors.append(Anchor(baseline.models[0], [[0], [1]]))
    model, result = fit_network(task, head, options, anchors, HistogramObjective(options))
    return Fitted.from_model(task, model, result, extras.notes).noting(
        baseline.notes, baseline.warnings
    )


def choose_cuts(
    claims: Claims, bins: int, spacing: Spacing, top: float | None, *, fixed_tails: bool
) -> tuple[float, ...]:
    """Cuts at quantiles, evenly in log amount, or halfway between the two.

    Quantiles alone leave one vast bin for the tail, whose uniform density overprices it.
    """
    amounts = np.sort(claims.amount[~claims.censored])
    # A tail that stays the baseline's should start above the claims. One whose mass is fitted
    # needs a few claims in it.
    high = top or (amounts[-1] * 1.01 if fixed_tails else amounts[-_OUTSIDE - 1])
    low = amounts[0] * 0.99 if fixed_tails else amounts[_OUTSIDE]
    low = max(low, claims.given_above)
    logs = np.log(amounts[(amounts >= low) & (amounts <= high)])
    if high < 1.001 * low:
        raise BookError("Nearly all claims have one amount, so there is nothing to cut into bins.")
    grid = np.linspace(math.log(low), math.log(high), 4097)
    by_rank, by_log = np.searchsorted(logs, grid) / len(logs), np.linspace(0, 1, len(grid))
    share = {"quantile": 1 - 1e-6, "mixed": 0.5, "log": 0.0}[spacing]
    position = share * by_rank + (1 - share) * by_log
    count = min(bins, max(len(logs) // _CLAIMS_PER_BIN, 10))
    inner = np.searchsorted(position, np.arange(1, count) / count).clip(1, len(grid) - 2)
    return (float(low), *np.exp(grid[np.unique(inner)]).tolist(), float(high))


class HistogramObjective(Objective):
    """NLL or JBCE, plus the DRN paper's three penalties, restated to be free of the currency."""

    def __init__(self, options: HistogramOptions) -> None:
        self.options = options

    def score(self, law: Law, batch: Batch) -> Tensor:
        histogram, options = law.core, self.options
        assert isinstance(histogram, HistogramLaw)
        score = -law.log_likelihood(batch)
        if options.loss == "jbce":
            amount = positive(batch.amount)
            swap = joint_cross_entropy(histogram, amount) + histogram.log_density(amount)
            score = score + law.in_core(batch.amount) * swap
        for weight, penalty in (
            (options.kl_weight, divergence),
            (options.roughness_weight, roughness),
            (options.mean_weight, squared_gap_in_mean),
        ):
            if weight:
                score = score + weight * penalty(histogram)
        return score


def joint_cross_entropy(law: HistogramLaw, amount: Tensor) -> Tensor:
    """The binary cross-entropy of the CDF, summed over the cuts."""
    masses = law.log_masses.exp()
    below = masses.cumsum(-1)[..., :-1]
    above = masses.flip(-1).cumsum(-1).flip(-1)[..., 1:]
    return -torch.where(amount[..., None] <= law.cuts, below, above).clamp(min=1e-30).log().sum(-1)


def divergence(law: HistogramLaw) -> Tensor:
    """KL(baseline || model), over the regions."""
    return (law.baseline_log_masses.exp() * (law.baseline_log_masses - law.log_masses)).sum(-1)


def roughness(law: HistogramLaw) -> Tensor:
    """Squared second differences, from bin to bin, of the density of the log amount."""
    density = law.log_masses[..., 1:-1].exp() / law.cuts.log().diff().to(law.log_factors.dtype)
    return density.diff(n=2).square().sum(-1)


def squared_gap_in_mean(law: HistogramLaw) -> Tensor:
    """Relative to the baseline's, with each bin at its middle and each tail at its cut."""
    points = torch.cat([law.cuts[:1], (law.cuts[1:] + law.cuts[:-1]) / 2, law.cuts[-1:]])
    points = points.to(law.log_factors.dtype)
    return (law.log_masses.exp() @ points / (law.baseline_log_masses.exp() @ points) - 1).square()
