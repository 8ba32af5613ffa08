"""What DRN and DDR share: their cuts, their losses and their penalties."""

import math
from typing import Annotated, Literal, Self

import numpy as np
import torch
from pydantic import Field, model_validator
from torch import Tensor

from lossdist.arrays import FloatArray
from training.data.claims import Claims
from training.errors import BookError, ConfigError
from training.fitting.devices import running_total
from training.fitting.masses_and_tail import MassesAndTail
from training.fitting.model import Anchor
from training.fitting.objective import Objective
from training.fitting.options import NetworkOptions, NonNegative, ScaledOptions
from training.fitting.task import Fitted
from training.kinds.histogram_start import ShapeFactors, fit_shape
from training.kinds.on_scale import fit_on_scale
from training.laws.base import Law, positive
from training.laws.batch import Batch
from training.laws.histogram import HistogramHead, HistogramLaw

Spacing = Literal["mixed", "quantile", "log"]

_CLAIMS_PER_BIN = 25
_AMPLE_CLAIMS = 5000
_OUTSIDE = 5
_BINS = 48
# The density is flat inside a bin, which overprices a layer by about the square of its log width.
_TAIL_LEVEL, _TAIL_WIDTH = 0.9, 0.25
# The log widths of bins above the claims, which reach to about a thousand times the largest.
_BEYOND = _TAIL_WIDTH * 1.15 ** np.arange(12)
_MOST_TAIL_BINS = 30


class HistogramOptions(ScaledOptions, NetworkOptions):
    bins: Annotated[int, Field(ge=3, le=200)] | None = None
    """The most bins: by default 48, plus tail bins on the scale model. A small book gets fewer."""
    spacing: Spacing = "mixed"
    loss: Literal["nll", "jbce"] = "nll"
    kl_weight: NonNegative = 0.0
    kl_direction: Literal["forward", "reverse"] = "forward"
    """KL(baseline || model), or KL(model || baseline)."""
    roughness_weight: NonNegative = 0.0
    mean_weight: NonNegative = 0.0

    @model_validator(mode="after")
    def _check_direction(self) -> Self:
        if self.kl_direction == "reverse" and not self.kl_weight:
            self.refuse({"kl_direction"}, "without a kl_weight")
        return self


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
    cuts = choose_cuts(claims, options.bins or _BINS, options.spacing, top, fixed_tails=fixed_tails)
    if extras.scale and options.bins is None and top is None:
        cuts = _with_tail_bins(cuts, claims)
    bins = HistogramHead(
        task.component,
        cuts,
        min(len(claims) / _AMPLE_CLAIMS, 1),
        fixed_tails=fixed_tails,
        support=_support(cuts, claims, fixed_tails=fixed_tails) if extras.scale else None,
    )
    head, anchors = extras.around(bins)
    anchors.append(Anchor(baseline.models[0], [[0], [1]]))
    if extras.scale:
        # A KL penalty leaves the model about this share of its distance from the baseline.
        multiples = 1 / (1 + options.kl_weight) / bins.detail.numpy()
        shape = fit_shape(extras.body, extras.scale)
        factors = ShapeFactors(shape, baseline.models[0], cuts, multiples, fixed_tails=fixed_tails)
        anchors.append(Anchor(factors, [[2 + k] for k in range(bins.factors)]))
    objective = HistogramObjective(options)
    model, result = fit_on_scale(extras, head, options, anchors, objective)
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


def _with_tail_bins(cuts: tuple[float, ...], claims: Claims) -> tuple[float, ...]:
    """Narrow bins for the largest claims, and on beyond them, where a large risk's tail lies."""
    kept = [cut for cut in cuts if cut <= claims.quantile(_TAIL_LEVEL)[0]] or [cuts[0]]
    logs = np.log([*cuts[len(kept) - 1 :], max(claims.amount.max(), cuts[-1]) * 1.01])
    width = max(_TAIL_WIDTH, (logs[-1] - logs[0]) / _MOST_TAIL_BINS)
    counts = np.append(0, np.maximum(np.diff(logs) / width, [*[1] * (len(logs) - 2), 0]).cumsum())
    places = np.linspace(0, counts[-1], math.ceil(counts[-1]) + 1)[1:]
    added = np.append(np.interp(places, counts, logs), logs[-1] + _BEYOND.cumsum())
    return (*kept, *np.exp(added).tolist())


def _support(cuts: tuple[float, ...], claims: Claims, *, fixed_tails: bool) -> FloatArray:
    """Each factor's support, from 0 to 1, by the claims in and beyond its bin."""
    counts = np.bincount(np.searchsorted(cuts, claims.amount), minlength=len(cuts) + 1)
    beyond = counts[::-1].cumsum()[::-1] + 0.1
    support = beyond / (beyond + _CLAIMS_PER_BIN)
    return np.asarray(support[1:-1] if fixed_tails else support)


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
            (options.kl_weight, _DIVERGENCES[options.kl_direction]),
            (options.roughness_weight, roughness),
            (options.mean_weight, squared_gap_in_mean),
        ):
            if weight:
                score = score + weight * penalty(histogram)
        return score


def joint_cross_entropy(law: HistogramLaw, amount: Tensor) -> Tensor:
    """The binary cross-entropy of the CDF, summed over the cuts."""
    masses = law.log_masses.exp()
    below = running_total(masses)[..., :-1]
    above = running_total(masses.flip(-1)).flip(-1)[..., 1:]
    return -torch.where(amount[..., None] <= law.cuts, below, above).clamp(min=1e-30).log().sum(-1)


def divergence(law: HistogramLaw) -> Tensor:
    """KL(baseline || model), over the regions."""
    return (law.baseline_log_masses.exp() * (law.baseline_log_masses - law.log_masses)).sum(-1)


def reverse_divergence(law: HistogramLaw) -> Tensor:
    """KL(model || baseline), which charges most for mass where the baseline has little."""
    return (law.log_masses.exp() * (law.log_masses - law.baseline_log_masses)).sum(-1)


_DIVERGENCES = {"forward": divergence, "reverse": reverse_divergence}


def roughness(law: HistogramLaw) -> Tensor:
    """Squared second differences, from bin to bin, of the density of the log amount."""
    density = law.log_masses[..., 1:-1].exp() / law.cuts.log().diff().to(law.log_factors.dtype)
    return density.diff(n=2).square().sum(-1)


def squared_gap_in_mean(law: HistogramLaw) -> Tensor:
    """The squared relative gap to the baseline's mean, with bins at middles and tails at cuts."""
    points = torch.cat([law.cuts[:1], (law.cuts[1:] + law.cuts[:-1]) / 2, law.cuts[-1:]])
    points = points.to(law.log_factors.dtype)
    return (law.log_masses.exp() @ points / (law.baseline_log_masses.exp() @ points) - 1).square()
