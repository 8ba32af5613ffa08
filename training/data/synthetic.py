"""Made-up books whose true distributions are known, for the demo, tests and benchmarks."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import special

from lossdist.arrays import FloatArray, IntArray
from lossdist.distribution import Distribution
from lossdist.families.mixture import Mixture
from lossdist.families.poisson import Poisson
from lossdist.kernels.parts import PARETO

_REGIONS = {"London": 0.25, "South": 0.1, "Midlands": 0.0, "North": -0.1, "Scotland": -0.15}


@dataclass(frozen=True, eq=False)
class GeneratedBook:
    frame: pl.DataFrame
    truth: Distribution
    """The distribution of each row's amount, or of its number of claims in one unit of exposure."""
    weights: FloatArray
    """Each row's true mixing weights, from the smallest kind of claim to the largest."""


def escape_of_water(rows: int, seed: int = 0) -> GeneratedBook:
    """Three lognormal modes: a leak near 3k, a soaked room near 10k, a ruined house above 50k."""
    rng = np.random.default_rng(seed)
    homes = _homes(rows, rng)
    age, listed = (homes["property_age"].to_numpy() - 50) / 50, homes["listed"].to_numpy() == "yes"
    odds = [0 * age, -0.6 + 0.3 * age + 0.3 * listed, -2.4 + 0.6 * age + 1.0 * listed]
    weights = special.softmax(np.column_stack(odds), axis=1)
    size = np.log(homes["sum_insured"].to_numpy() / 300_000)[:, None]
    region = homes["region"].replace_strict(_REGIONS).to_numpy()[:, None]
    mu = np.log([3_000, 10_000, 65_000]) + size * [0.2, 0.3, 0.5] + region
    sigma = np.broadcast_to([0.4, 0.4, 0.6], mu.shape)

    drawn = np.arange(rows), _choose(weights, rng)
    amount = rng.lognormal(mu[drawn], sigma[drawn]).round(2)
    truth = Mixture("lognormal", 3).distribution(np.hstack([weights, mu, sigma]))
    return GeneratedBook(homes.with_columns(amount=amount), truth, weights)


def water_policies(rows: int, seed: int = 0) -> GeneratedBook:
    """Numbers of escape-of-water claims. Age raises the frequency far more in flats."""
    rng = np.random.default_rng(seed)
    homes = _homes(rows, rng)
    age = np.minimum(homes["property_age"].to_numpy(), 120) / 50 - 1
    flat = homes["property_type"].to_numpy() == "flat"
    occupants = homes["occupants"].to_numpy() - 3
    rate = 0.08 * np.exp(0.1 * age + 0.3 * flat + 0.7 * age * flat + 0.12 * occupants)
    exposure = np.minimum(rng.uniform(0.05, 2, rows), 1).round(3)
    frame = homes.with_columns(exposure=exposure, claims=rng.poisson(rate * exposure))
    return GeneratedBook(frame, Poisson().distribution(rate[:, None]), np.ones((rows, 1)))


def motor_injury(rows: int, seed: int = 0) -> GeneratedBook:
    """About 85% lognormal near 5k, and 15% Pareto of index 1.5 from 100k."""
    rng = np.random.default_rng(seed)
    age = rng.integers(18, 81, rows)
    road = rng.choice(["urban", "rural", "motorway"], rows, p=[0.55, 0.3, 0.15])
    vehicle = rng.choice(["car", "van", "motorcycle"], rows, p=[0.75, 0.17, 0.08])
    serious = special.expit(
        -2.35
        + 0.9 * np.exp((18 - age) / 10)
        + 0.5 * (road == "rural")
        + 0.7 * (road == "motorway")
        + 1.2 * (vehicle == "motorcycle")
    )
    weights = np.column_stack([1 - serious, serious])
    mu, sigma, start, index = np.log(5_000), 0.8, 100_000.0, 1.5

    small, large = rng.lognormal(mu, sigma, rows), start * (1 + rng.pareto(index, rows))
    amount = np.where(_choose(weights, rng) == 1, large, small).round(2)
    terms = [
        Mixture("lognormal", 1).distribution(np.tile([1, mu, sigma], (rows, 1))),
        Distribution.of(PARETO, np.tile([start, start / index, 1 / index], (rows, 1))),
    ]
    frame = pl.DataFrame({"driver_age": age, "road": road, "vehicle": vehicle, "amount": amount})
    return GeneratedBook(frame, Distribution.weighted_sum(terms, weights), weights)


def _homes(rows: int, rng: np.random.Generator) -> pl.DataFrame:
    age = np.minimum(rng.gamma(2.0, 28.0, rows), 200).astype(int)
    listed = rng.random(rows) < special.expit((age - 130) / 25)
    return pl.DataFrame(
        {
            "property_age": age,
            "listed": np.where(listed, "yes", "no"),
            "sum_insured": rng.lognormal(np.log(300_000), 0.45, rows).round(-3).astype(int),
            "region": rng.choice(list(_REGIONS), rows, p=[0.15, 0.3, 0.2, 0.25, 0.1]),
            "property_type": rng.choice(["house", "flat", "bungalow"], rows, p=[0.6, 0.3, 0.1]),
            "occupants": rng.integers(1, 7, rows),
        }
    )


def _choose(weights: FloatArray, rng: np.random.Generator) -> IntArray:
    passed = rng.random((len(weights), 1)) > weights.cumsum(axis=1)[:, :-1]
    return np.asarray(passed.sum(axis=1))


BOOKS: dict[str, Callable[[int, int], GeneratedBook]] = {
    "water": escape_of_water,
    "water-policies": water_policies,
    "motor": motor_injury,
}
