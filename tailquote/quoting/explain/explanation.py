"""Split one risk's mean, quantile or layer cost among its rating factors."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from lossdist.arrays import FloatArray
from lossdist.measures import Losses
from model_registry.bundle import BACKGROUND_FILE
from model_registry.diagnostics import Background
from model_registry.manifest import Interaction
from model_registry.predictor import Predictor
from riskdata.encoding.encoder import Encoded
from riskdata.schema import Schema
from tailquote.quoting.errors import UnanswerableError
from tailquote.quoting.explain.shapley import Game
from tailquote.quoting.measures import MEAN
from tailquote.quoting.prediction import on_basis, policy_terms, predict
from tailquote.quoting.pricing import price
from tailquote.quoting.requested import RequestedFigures
from tailquote.quoting.warnings import QuoteWarning

_CHUNK = 4096


@dataclass(frozen=True)
class Contribution:
    """One factor's part of a figure. On a GLM, `glm` and `network` add up to `contribution`."""

    factor: str
    contribution: float
    standard_error: float
    glm: float | None = None
    network: float | None = None


@dataclass(frozen=True)
class AnchorSplit:
    """What the model's GLM says alone, and what the network adds to it for this risk."""

    glm_value: float
    glm_background_value: float
    network_correction: float


@dataclass(frozen=True)
class Explained:
    """A figure by factor. Contributions, largest first, sum to `value` less `background_value`."""

    measure: Literal["mean", "quantile", "layer"]
    value: float
    background_value: float
    exact: bool
    contributions: list[Contribution]
    interactions: list[Interaction]
    warnings: list[QuoteWarning]
    given_above: float | None = None
    anchor: AnchorSplit | None = None


def explain(predictor: Predictor, risk: Encoded, asked: RequestedFigures) -> Explained:
    """Explain the one quantile or layer in `asked`, or with neither the mean."""
    if asked.count > 1:
        message = "One figure is explained at a time: ask for a quantile or for a layer."
        raise UnanswerableError("layer", None, message, "null, beside a quantile")
    manifest, quoted = predictor.manifest, price(predictor, risk, asked)
    if manifest.curve:
        message = "A stated curve has no training risks to explain a price against."
        raise UnanswerableError("ref", None, message, "a fitted version")
    stored = predictor.bundle.read(BACKGROUND_FILE, Background)
    if stored is None:
        message = "This version holds no background risks to explain against. Train it again."
        raise UnanswerableError("ref", None, message, "a fitted version")
    players = _players(manifest.feature_schema)
    game = Game(risk.matrix[0], np.array(stored.risks, dtype=np.float64), list(players.values()))

    def of_model(rows: FloatArray) -> FloatArray:
        return _figure(predict(predictor, Encoded(rows, {}), asked).claims, asked)

    def of_glm(rows: FloatArray) -> FloatArray:
        claims, terms = predictor.anchor_distribution(rows), policy_terms(manifest, rows, asked)
        return _figure(on_basis(claims, quoted.given_above, terms), asked)

    chunks = np.array_split(game.rows, -(-len(game.rows) // _CHUNK))
    value, shares = (
        of_model(risk.matrix).item(),
        game.share_out(np.concatenate(list(map(of_model, chunks)))),
    )
    parts: list[tuple[float, ...]] = [()] * len(players)
    anchor = None
    if manifest.anchor_family is not None:
        alone, glm = of_glm(risk.matrix).item(), game.share_out(of_glm(game.rows))
        anchor = AnchorSplit(alone, glm.background, value - alone)
        parts = list(
            zip(
                glm.contributions.tolist(),
                (shares.contributions - glm.contributions).tolist(),
                strict=True,
            )
        )
    rows = zip(players, shares.contributions.tolist(), shares.errors.tolist(), parts, strict=True)
    contributions = [
        Contribution(name, amount, error, *split) for name, amount, error, split in rows
    ]
    return Explained(
        "layer" if asked.layers else "quantile" if asked.points else "mean",
        value,
        shares.background,
        game.exact,
        sorted(contributions, key=lambda each: -abs(each.contribution)),
        list(manifest.interactions),
        list(quoted.warnings.get(0, ())),
        quoted.given_above,
        anchor,
    )


def _figure(claims: Losses, asked: RequestedFigures) -> FloatArray:
    measure, points = next(iter(asked.points.items()), (MEAN, ()))
    figures = next(iter(measure.compute(claims, points, None)))[:, 0]
    if not np.isfinite(figures).all():
        message = "That figure is infinite for this model, so it can't be shared among factors."
        raise UnanswerableError("layer", None, message, "a quantile, or a layer with a limit")
    return figures


def _players(schema: Schema) -> dict[str, list[int]]:
    """Each factor's column. A user's GLM prediction and the exposure in it move as one."""
    players: dict[str, list[int]] = {}
    offset = None
    for column, feature in enumerate(schema.features):
        if feature.kind == "numeric" and feature.role == "offset":
            offset = offset or feature.name
        players.setdefault(offset or feature.name, []).append(column)
    return players
