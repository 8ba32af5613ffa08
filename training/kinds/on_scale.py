"""Networks that learn only what the scale model misses."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from torch import Tensor, nn

from lossdist.families.composite import TOTAL_LOSS
from riskdata.schema import Schema
from training.errors import TrainingError
from training.fitting.bayes.scale import Scale
from training.fitting.bayes.scaled_models import ScaledModels
from training.fitting.masses_and_tail import MassesAndTail
from training.fitting.model import Anchor, TorchModel
from training.fitting.network import fit_network
from training.fitting.objective import Objective
from training.fitting.options import NetworkOptions
from training.fitting.task import FitResult
from training.fitting.total_losses import total_loss_mass
from training.laws.base import Head
from training.predictors.columns import floats

# The networks can add to the odds of point masses, but can't learn that they are overfitted: the
# rows that they hold out were in that fit.
_SHARE_OF_ODDS = 0.5


def fit_on_scale(
    extras: MassesAndTail,
    head: Head,
    options: NetworkOptions,
    anchors: Sequence[Anchor],
    objective: Objective,
) -> tuple[TorchModel, FitResult]:
    """Fit a network. If `extras` has a scale, `anchors` must move the body with it."""
    task = extras.whole
    if extras.scale:
        anchors = [*anchors, *_odds_anchors(extras, extras.scale, head)]
        # A trend is in the scale. A network that saw the date could undo it in the tail.
        task = replace(task, schema=_undated(task.schema))
    return fit_network(task, head, options, anchors, objective)


def _odds_anchors(extras: MassesAndTail, scale: Scale, head: Head) -> list[Anchor]:
    """Anchors for the point masses' odds. With the body nearly learnt, networks stop too soon."""
    claims = extras.whole.claims.counted()
    masses = extras.masses | total_loss_mass(extras.whole.claims)
    continuous = claims.continuous(masses)
    with suppress(TrainingError, np.linalg.LinAlgError):
        if odds := ScaledModels.of(claims, continuous, masses, scale).odds:
            # Total losses are much of a high layer's cost, so their odds are taken in full.
            shares = [1.0 if amount == TOTAL_LOSS else _SHARE_OF_ODDS for amount in masses]
            places = range(len(head.outputs) - len(masses), len(head.outputs))
            return [Anchor(_LastOutputs(odds.model(), shares), [[at] for at in places])]
    return []


class _LastOutputs(nn.Module):
    """A share of how far each risk moves them from their starts."""

    def __init__(self, model: TorchModel, shares: Sequence[float]) -> None:
        super().__init__()
        self.model, self.shares = model, floats(shares)

    def forward(self, risks: Tensor) -> Tensor:
        moves: Tensor = self.model(risks) - self.model.start
        return self.shares * moves[:, -len(self.shares) :]


def _undated(schema: Schema) -> Schema:
    """The schema with each date as an offset, which is no input to a network."""
    features = tuple(
        each.model_copy(update={"role": "offset"})
        if each.kind == "numeric" and each.unit == "date"
        else each
        for each in schema.features
    )
    return schema.model_copy(update={"features": features})
