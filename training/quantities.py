"""What a model predicts: the size of a claim (severity), or the number of claims (frequency).

All that training does differently for the two is here. Other modules ask a `Quantity`.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from lossdist import measures
from lossdist.arrays import FloatArray
from lossdist.distribution import Distribution
from lossdist.families.poisson import Poisson
from model_registry.manifest import Manifest
from riskdata.inference.data_settings import DataSettings
from tailquote.messages import mention
from training.data.claims import Claims
from training.errors import BookError, ConfigError
from training.laws.base import Head, Role
from training.laws.mixture import ComponentHead
from training.laws.poisson import PoissonHead
from training.metrics import scores
from training.metrics.scores import Forecast, RowScores, ScoreGrid

_POISSON = mention("family", "poisson")

FamilyName = Literal["lognormal", "gamma", "poisson"]

_LEAST_OUTCOMES = 10
_FAR_TAIL_LEVEL = 0.99


class Quantity(ABC):
    glm_family: FamilyName
    """The family of the usual GLM, which every model is scored beside."""
    is_money: bool
    """Whether the target is an amount of money, and so has point masses, a tail and layers."""
    ranked_by: str
    """The score that orders a leaderboard."""
    often_forgotten: str
    """The setting whose column is most easily left among the rating factors by mistake."""

    @abstractmethod
    def describe(self, manifest: Manifest) -> str:
        """What a version predicts, in words. One version can't replace another if these differ."""

    @abstractmethod
    def check_settings(self, settings: DataSettings, severity_options: Sequence[str]) -> None:
        """Refuse the column settings and options that are for the other quantity."""

    @abstractmethod
    def check_enough(self, positive: FloatArray, file: str, target: str) -> None:
        """Refuse a target whose `positive` values are too few to fit."""

    @abstractmethod
    def paid_claims(self, claims: Claims) -> FloatArray:
        """The number of claims with a payment in each row."""

    @abstractmethod
    def sample_size(self, claims: Claims) -> float:
        """About how many claims a fit to these rows rests on."""

    @abstractmethod
    def scale_head(self, claims: Claims) -> Head:
        """The head of the scale model, whose first output is the log of the scale."""

    @abstractmethod
    def glm_head(self, claims: Claims, family: FamilyName, spread: Role) -> Head:
        """The head of a GLM, started at the moments of the claims."""

    @abstractmethod
    def zero_head(self) -> Head:
        """The head of `glm_family` with every output started at zero, for an anchor to shift."""

    @abstractmethod
    def linearised(self, claims: Claims) -> tuple[Claims, FloatArray]:
        """Weighted rows and a response, whose least-squares fit approximates the GLM."""

    @abstractmethod
    def as_observed(self, quoted: Distribution, claims: Claims) -> Distribution:
        """The distribution of each row as recorded: over its exposure, or above its threshold."""

    @abstractmethod
    def forecast(self, quoted: Distribution, claims: Claims, score_grid: ScoreGrid) -> Forecast:
        """What the scores need of each row's distribution as recorded."""

    @abstractmethod
    def row_scores(self, forecast: Forecast, claims: Claims, score_grid: ScoreGrid) -> RowScores:
        """Every score that these rows allow."""

    @abstractmethod
    def promotion_scores(
        self, quoted: Distribution, claims: Claims, book: Claims
    ) -> tuple[RowScores, RowScores]:
        """Scores that can compare any two models, and each row's chance of each tail among them.

        `quoted` is of `claims`, and the whole `book` sets the grid and the tails.
        """


class Severity(Quantity):
    glm_family = "gamma"
    is_money = True
    ranked_by = "binned_log_score"
    often_forgotten = "censored"

    def describe(self, manifest: Manifest) -> str:
        return "claim sizes"

    def check_settings(self, settings: DataSettings, severity_options: Sequence[str]) -> None:
        for name in settings.given_but_not_for("severity"):
            advice = f" For sizes, use {mention('truncation')}." if name == "counts_above" else ""
            raise ConfigError(f"{mention(name)} needs {_POISSON}.{advice}")

    def check_enough(self, positive: FloatArray, file: str, target: str) -> None:
        if (distinct := len(np.unique(positive))) < _LEAST_OUTCOMES:
            raise BookError(
                f"{target!r} takes only {distinct} different positive values, too few for "
                f"a distribution of claim sizes. If it counts claims, use {_POISSON}."
            )

    def paid_claims(self, claims: Claims) -> FloatArray:
        return (claims.amount > 0).astype(float)

    def sample_size(self, claims: Claims) -> float:
        return claims.effective_rows * claims.average(claims.counts)

    def scale_head(self, claims: Claims) -> Head:
        # A lognormal is not thrown by a few large claims, as a gamma is.
        return self.glm_head(claims, "lognormal", Role.SHARED)

    def glm_head(self, claims: Claims, family: FamilyName, spread: Role) -> Head:
        assert family != "poisson"
        centre, sigma = claims.log_moments()
        if family == "gamma":
            centre = math.log(claims.average(claims.amount))
        return ComponentHead(family, (centre, math.log(sigma)), (Role.LOCATION, spread))

    def zero_head(self) -> Head:
        return ComponentHead("gamma", (0.0, 0.0))

    def linearised(self, claims: Claims) -> tuple[Claims, FloatArray]:
        return claims, np.log(claims.amount)

    def as_observed(self, quoted: Distribution, claims: Claims) -> Distribution:
        if claims.truncation.any():
            return quoted.given(lower=np.where(claims.truncation > 0, claims.truncation, -np.inf))
        return quoted

    def forecast(self, quoted: Distribution, claims: Claims, score_grid: ScoreGrid) -> Forecast:
        return Forecast.of(self.as_observed(quoted, claims), claims, score_grid.grid)

    def row_scores(self, forecast: Forecast, claims: Claims, score_grid: ScoreGrid) -> RowScores:
        return scores.size_scores(forecast, claims, score_grid)

    def promotion_scores(
        self, quoted: Distribution, claims: Claims, book: Claims
    ) -> tuple[RowScores, RowScores]:
        near, paid = ScoreGrid.of(book), book.take(book.amount > 0)
        far = replace(near, tail_from=float(paid.quantile(_FAR_TAIL_LEVEL)[0]))
        forecast = self.forecast(quoted, claims, near)
        # Scores on the grid alone: a likelihood can't compare models with different point masses.
        rows, beyond = (
            scores.grid_scores(forecast.survival, forecast.reached, claims, each, forecast.beyond)
            for each in (near, far)
        )
        tails = {"tail_log_score": near.tail, "far_tail_log_score": far.tail}
        chances = {name: forecast.survival[:, at] for name, at in tails.items()}
        return rows | {"far_tail_log_score": beyond["tail_log_score"]}, chances


class Frequency(Quantity):
    glm_family = "poisson"
    is_money = False
    ranked_by = "deviance"
    often_forgotten = "exposure"

    def describe(self, manifest: Manifest) -> str:
        unit = "unit of exposure" if manifest.config.get("exposure") else "row"
        return f"claim counts for each {unit}"

    def check_settings(self, settings: DataSettings, severity_options: Sequence[str]) -> None:
        names = settings.given_but_not_for("frequency")
        if given := [*map(mention, names), *severity_options]:
            advice = f" For counts, use {mention('counts_above')}." if "above" in names else ""
            raise ConfigError(f"{_POISSON} does not support {', '.join(given)}.{advice}")

    def check_enough(self, positive: FloatArray, file: str, target: str) -> None:
        if len(positive) < _LEAST_OUTCOMES:
            raise BookError(
                f"{file} has too few rows with claims: {len(positive)}, and a fit needs "
                f"{_LEAST_OUTCOMES}."
            )

    def paid_claims(self, claims: Claims) -> FloatArray:
        return claims.amount

    def sample_size(self, claims: Claims) -> float:
        return float(claims.amount.sum())

    def scale_head(self, claims: Claims) -> Head:
        return self.glm_head(claims, "poisson", Role.SHARED)

    def glm_head(self, claims: Claims, family: FamilyName, spread: Role) -> Head:
        return PoissonHead(math.log(self._overall_rate(claims)))

    def zero_head(self) -> Head:
        return PoissonHead(0.0)

    def linearised(self, claims: Claims) -> tuple[Claims, FloatArray]:
        weight = claims.weight * claims.exposure
        relative = claims.amount / claims.exposure / self._overall_rate(claims)
        return replace(claims, weight=weight / weight.mean()), relative

    def as_observed(self, quoted: Distribution, claims: Claims) -> Distribution:
        return Poisson().distribution((measures.mean(quoted) * claims.exposure)[:, None])

    def forecast(self, quoted: Distribution, claims: Claims, score_grid: ScoreGrid) -> Forecast:
        return Forecast.of(self.as_observed(quoted, claims), claims, np.empty(0))

    def row_scores(self, forecast: Forecast, claims: Claims, score_grid: ScoreGrid) -> RowScores:
        return scores.count_scores(forecast, claims)

    def promotion_scores(
        self, quoted: Distribution, claims: Claims, book: Claims
    ) -> tuple[RowScores, RowScores]:
        forecast = self.forecast(quoted, claims, ScoreGrid.of(book))
        floored = replace(forecast, mean=np.maximum(forecast.mean, scores.LEAST_MASS))
        return scores.count_scores(floored, claims), {}

    @staticmethod
    def _overall_rate(claims: Claims) -> float:
        return claims.average(claims.amount) / claims.average(claims.exposure)


SEVERITY, FREQUENCY = Severity(), Frequency()
QUANTITIES: dict[FamilyName, Quantity] = {
    "lognormal": SEVERITY,
    "gamma": SEVERITY,
    "poisson": FREQUENCY,
}


def quantity_of(manifest: Manifest) -> Quantity:
    """What a stored version predicts."""
    return FREQUENCY if manifest.family.is_count else SEVERITY
