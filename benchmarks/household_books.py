"""Made-up household books with postcodes and occupations, whose true costs are known."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import special

from lossdist.arrays import FloatArray

_POSTCODES, _AREAS, _OCCUPATIONS, _SECTORS, _DISTRICTS = 12_000, 90, 600, 25, 30
MANY_LEVELS = ("postcode", "lat", "lon", "occupation", "sector")


def _postcodes() -> pl.DataFrame:
    """Five digits, of which the first two are an area. `wet` follows a river, across the areas."""
    rng = np.random.default_rng(41)
    codes = np.sort(rng.choice(np.arange(10_000, 10_000 + 1000 * _AREAS), _POSTCODES, False))
    area = codes // 1000 - 10
    east, north = (rng.random((_AREAS, 2))[area] + rng.normal(0, 0.05, (_POSTCODES, 2))).T
    columns = {
        "postcode": codes,
        "lon": (6 + 9 * east).round(3),
        "lat": (47 + 8 * north).round(3),
        "share": rng.gamma(0.7, 1, _POSTCODES),
        "wet": np.exp(-(((north - 0.5 - 0.25 * np.sin(7 * east)) / 0.09) ** 2)),
        "dear": rng.normal(0, 0.12, _AREAS)[area] + 0.08 * rng.standard_t(5, _POSTCODES),
    }
    return pl.DataFrame(columns)


def _occupations() -> pl.DataFrame:
    rng = np.random.default_rng(42)
    sector = rng.integers(0, _SECTORS, _OCCUPATIONS)
    columns = {
        "occupation": [f"{code:x}" + "-job" for code in rng.permutation(16**3)[:_OCCUPATIONS]],
        "sector": [f"sector {at}" for at in sector],
        "share": 1 / np.arange(5, 5 + _OCCUPATIONS),
        "careless": rng.normal(0, 0.1, _SECTORS)[sector] + rng.normal(0, 0.1, _OCCUPATIONS),
    }
    return pl.DataFrame(columns)


_TABLES = _postcodes(), _occupations()
_HIDDEN = ("wet", "dear", "careless")


def homes(count: int, rng: np.random.Generator) -> pl.DataFrame:
    """With the hidden effects of their levels, which `Book.shown` leaves out."""
    drawn = [
        table[rng.choice(len(table), count, p=table["share"] / table["share"].sum())].drop("share")
        for table in _TABLES
    ]
    own = {
        "rebuild": np.exp(rng.normal(12.3, 0.5, count)).round(-3),
        "built": rng.integers(1880, 2024, count),
        "floors": rng.integers(1, 5, count),
        "age": rng.integers(20, 90, count),
        "excess": rng.choice([0, 150, 300, 500], count),
        "roof": rng.choice(["tile", "slate", "flat", "thatch"], count, p=[0.6, 0.25, 0.12, 0.03]),
        "cellar": rng.choice(["n", "y"], count),
        "tenure": rng.choice(["owner", "let", "second home"], count, p=[0.7, 0.22, 0.08]),
        "district": rng.choice([f"d{at}" for at in range(_DISTRICTS)], count),
        "broker": rng.choice([f"b{at}" for at in range(8)], count),
    }
    return pl.DataFrame(own).hstack(drawn[0]).hstack(drawn[1])


def _of(frame: pl.DataFrame, expression: pl.Expr) -> FloatArray:
    """As a column."""
    return frame.select(expression.cast(pl.Float64)).to_numpy()


_SIZE, _OLD = pl.col("rebuild").log() - 12.3, (1950 - pl.col("built")) / 40
_PLAIN = 0.5 * _SIZE + 0.08 * _OLD + 0.25 * (pl.col("tenure") == "let")
_LEVELS = 0.3 * pl.col("wet") + pl.col("dear") + pl.col("careless")
# Smooth, and so harder for trees than steps are.
_TOGETHER = (
    0.25 * _SIZE * _OLD * (pl.col("roof") != "tile")
    + 0.3 * (pl.col("cellar") == "y") * (-(((pl.col("age") - 75) / 15) ** 2)).exp()
    + 0.12 * (pl.col("floors") - 2.5) * _OLD.tanh() * (pl.col("tenure") == "owner")
)


def _faintly(seed: int) -> pl.Expr:
    """Every factor with few levels matters, but only a little."""
    rng = np.random.default_rng(seed)
    lines = _SIZE / 0.5, _OLD, (pl.col("floors") - 2.5), (pl.col("age") - 55) / 20
    total = sum(rng.normal(0, 0.05) * line for line in (*lines, pl.col("excess") / 200 - 1))
    names = homes(2000, rng)
    for factor in ("roof", "cellar", "tenure", "district", "broker"):
        effects = {level: rng.normal(0, 0.08) for level in sorted(names[factor].unique())}
        total = total + pl.col(factor).replace_strict(effects)
    return total


def _lomax(y: FloatArray, log_scale: FloatArray) -> FloatArray:
    return (1 + y / np.exp(log_scale + 1)) ** -2.6


def _lognormal(y: FloatArray, mu: FloatArray, sigma: FloatArray | float) -> FloatArray:
    return special.ndtr((mu - np.log(y)) / sigma)


def _floods(frame: pl.DataFrame, y: FloatArray) -> FloatArray:
    """The river and a cellar move the odds of a flood, and the rest move ordinary claims."""
    odds = -3.6 + pl.col("wet") * (1 + (pl.col("cellar") == "y")) + 2 * _TOGETHER
    flooded = special.expit(_of(frame, odds))
    ordinary = _lognormal(y, _of(frame, 7 + _PLAIN + pl.col("dear") + pl.col("careless")), 0.9)
    return (1 - flooded) * ordinary + flooded * _lognormal(y, _of(frame, 10 + _SIZE), 1.1)


@dataclass(frozen=True)
class Book:
    survival: Callable[[pl.DataFrame, FloatArray], FloatArray]
    has_levels: bool = True

    def shown(self, frame: pl.DataFrame) -> pl.DataFrame:
        return frame.drop(*_HIDDEN, *(() if self.has_levels else MANY_LEVELS))

    def draw(self, frame: pl.DataFrame, rng: np.random.Generator) -> pl.DataFrame:
        """One claim for each home, by halving an interval of log amounts."""
        target, logs = rng.random((len(frame), 1)), np.full((len(frame), 1), 8.0)
        for step in 8.0 * 0.5 ** np.arange(26):
            logs += np.where(self.survival(frame, np.exp(logs)) > target, step, -step)
        return self.shown(frame).with_columns(amount=np.exp(logs[:, 0]).round(2).clip(0.01))


def _faint_books() -> dict[str, Book]:
    a, b, c, d, spread = map(_faintly, range(5))
    survivals = (
        lambda x, y: _lomax(y, _of(x, 7 + a)),
        lambda x, y: _lognormal(y, _of(x, 7 + b), 1.2),
        lambda x, y: special.gammaincc(0.9, y / np.exp(_of(x, 8 + c))),
        lambda x, y: _lognormal(y, _of(x, 7 + d), np.exp(_of(x, 0.1 + 0.3 * spread))),
    )
    return {f"faint {at + 1}": Book(each, has_levels=False) for at, each in enumerate(survivals)}


LARGE_BOOKS = {
    "idle": Book(lambda x, y: _lomax(y, _of(x, 7 + _PLAIN))),
    "places": Book(lambda x, y: _lomax(y, _of(x, 7 + _PLAIN + _LEVELS))),
    "together": Book(lambda x, y: _lognormal(y, _of(x, 7 + _PLAIN + _LEVELS + _TOGETHER), 1.2)),
    "floods": Book(_floods),
}
FAINT_BOOKS = _faint_books()


def frequencies(frame: pl.DataFrame) -> FloatArray:
    """Claims a year."""
    return np.exp(_of(frame, -2.6 + _PLAIN + 1.5 * _LEVELS + _TOGETHER))[:, 0]
