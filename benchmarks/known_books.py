"""Made-up books whose true survival functions are known, with tails from light to very heavy."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import special, stats

from lossdist.arrays import FloatArray

_REGIONS = dict(zip("ABCDEFGHIJKL", np.random.default_rng(5).normal(0, 0.2, 12), strict=True))
_USES = {"private": 0.0, "trade": 0.3, "fleet": -0.2, "taxi": 0.5}


def firms(count: int, rng: np.random.Generator) -> pl.DataFrame:
    """Eight factors. `staff` follows `turnover`, and matters in no book."""
    turnover = np.exp(rng.normal(14, 1.3, count)).round(-3) + 1000
    return pl.DataFrame(
        {
            "turnover": turnover,
            "staff": np.ceil(turnover / 2e5 * rng.lognormal(0, 0.7, count)),
            "years": rng.poisson(rng.gamma(1.5, 4, count)),
            "region": rng.choice(list(_REGIONS), count),
            "use": rng.choice(list(_USES), count, p=[0.5, 0.25, 0.2, 0.05]),
            "score": rng.normal(0, 1, count).round(2),
            "alarm": rng.choice(["n", "y"], count),
            "built": rng.integers(1900, 2020, count),
        }
    )


@dataclass(frozen=True, eq=False)
class Effects:
    """Each is a column, with a row for each firm."""

    size: FloatArray
    region: FloatArray
    use: FloatArray
    score: FloatArray
    alarm: FloatArray
    new: FloatArray
    old: FloatArray

    @classmethod
    def of(cls, frame: pl.DataFrame) -> "Effects":
        columns = (
            (frame["turnover"].log() - 14) / 1.3,
            frame["region"].replace_strict(_REGIONS),
            frame["use"].replace_strict(_USES),
            frame["score"],
            frame["alarm"] == "y",
            (-frame["years"] / 3).exp(),
            frame["built"] < 1945,
        )
        return cls(*(column.to_numpy().astype(float)[:, None] for column in columns))


Survival = Callable[[Effects, FloatArray], FloatArray]


def _lognormal(y: FloatArray, mu: FloatArray | float, sigma: FloatArray | float) -> FloatArray:
    return special.ndtr((mu - np.log(y)) / sigma)


def gamma(x: Effects, y: FloatArray) -> FloatArray:
    return special.gammaincc(0.8, y / np.exp(8 + 0.35 * x.size + x.region + x.use))


def lomax(x: Effects, y: FloatArray) -> FloatArray:
    return (1 + y / np.exp(8 + 0.3 * x.size + x.use - 0.1 * x.score)) ** -1.5


def no_effects(x: Effects, y: FloatArray) -> FloatArray:
    return (1 + (y / np.exp(8 + 0 * x.size)) ** 2) ** -1.1


def inverse_gamma(x: Effects, y: FloatArray) -> FloatArray:
    return special.gammainc(2.5, np.exp(9 + x.region + 0.4 * x.new + 0.2 * x.size) / y)


def uneven_spread(x: Effects, y: FloatArray) -> FloatArray:
    mu = 8 + 0.25 * x.size + 0.15 * x.score - 0.3 * x.alarm
    return _lognormal(y, mu, 1.2 * np.exp(0.12 * x.size + 0.3 * x.use))


def shared_tail(x: Effects, y: FloatArray) -> FloatArray:
    """The chance of a large claim depends on the risk, and its size does not."""
    large = special.expit(-3.3 + 0.5 * x.size + 1.5 * x.use)
    pareto = stats.genpareto.sf(y, 0.55, 3e4, 4e4)
    return (1 - large) * _lognormal(y, 7.5 + x.region + 0.1 * x.size, 0.9) + large * pareto


def stepped(x: Effects, y: FloatArray) -> FloatArray:
    """A step, an interaction and a parabola, under log-t noise that is capped at 100m."""
    mu = 8 + 0.5 * x.old + 0.3 * x.size * x.alarm + x.use + 0.12 * x.score**2
    return special.stdtr(12, (mu - np.log(y)) / 0.9) * (y < 1e8)


def spliced(x: Effects, y: FloatArray) -> FloatArray:
    ratio = y / np.exp(8 + 0.45 * x.size + x.region - 0.2 * x.alarm)
    return _lognormal(np.minimum(ratio, 4), 0, 1) * np.maximum(ratio / 4, 1) ** -1.7


def inverse_gaussian(x: Effects, y: FloatArray) -> FloatArray:
    mean = np.exp(8.5 + 0.2 * x.size + 0.1 * x.score + 0.5 * (x.use + x.region))
    ratio, root = y / mean, np.sqrt(0.4 * mean / y)
    above = special.ndtr(root * (1 - ratio)) - np.exp(0.8) * special.ndtr(-root * (1 + ratio))
    return np.maximum(above, 0)


def two_modes(x: Effects, y: FloatArray) -> FloatArray:
    large = special.expit(-1.2 + 0.4 * x.score - 0.6 * x.alarm)
    weibull = np.exp(-((y / np.exp(9.5 + 0.4 * x.size + x.region)) ** 0.6))
    return (1 - large) * _lognormal(y, 6.5, 0.5) + large * weibull


BOOKS: tuple[Survival, ...] = (
    *(gamma, inverse_gaussian, two_modes, uneven_spread, stepped),
    *(inverse_gamma, no_effects, shared_tail, spliced, lomax),
)


def draw_amounts(book: Survival, frame: pl.DataFrame, rng: np.random.Generator) -> FloatArray:
    """One claim for each firm, by halving an interval of log amounts."""
    effects, target = Effects.of(frame), rng.random((len(frame), 1))
    logs = np.full(target.shape, 11.0)
    for step in 8.0 * 0.5 ** np.arange(36):
        logs += np.where(book(effects, np.exp(logs)) > target, step, -step)
    return np.maximum(np.exp(logs[:, 0]).round(2), 0.01)


def true_cost(book: Survival, frame: pl.DataFrame, low: float, high: float) -> FloatArray:
    """Each firm's expected loss between two amounts."""
    amounts = np.geomspace(low, high, 1 + int(60 * np.log(high / low)))
    return np.trapezoid(book(Effects.of(frame), amounts[None]), amounts)
