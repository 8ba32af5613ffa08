"""Made-up files of the kinds that a reinsurer is sent at a renewal."""

from collections.abc import Callable

import numpy as np
import polars as pl

_YEARS = np.arange(2016, 2026)
_VOLUMES = 1.03 ** (_YEARS - _YEARS[0])
_DEVELOPMENT = np.array([1, 1, 1, 1, 1, 1.02, 1.05, 1.1, 1.2, 1.4])
_INFLATION, _ALPHA, _REPORTED_ABOVE = 1.05, 1.8, 250_000


def motor_listing(rows: int = 200, seed: int = 0) -> pl.DataFrame:
    """Pareto claims of index 1.8 that grow by 5% a year, reported above a fixed 250,000."""
    rng = np.random.default_rng(seed)
    # Inflation carries more claims over the threshold, and leaves those above it the same Pareto.
    shares = _VOLUMES * _INFLATION ** (_ALPHA * (_YEARS - _YEARS[0])) / _DEVELOPMENT
    years = rng.choice(_YEARS, rows, p=shares / shares.sum())
    starts = (years - 1970).astype("datetime64[Y]").astype("datetime64[D]")
    return pl.DataFrame(
        {
            "claim_id": [f"M{number:05}" for number in range(1, rows + 1)],
            "loss_date": np.sort(starts + rng.integers(0, 365, rows)),
            "incurred": np.ceil(_REPORTED_ABOVE * (1 + rng.pareto(_ALPHA, rows))).astype(int),
        }
    )


def motor_history(rows: int = 1_500, seed: int = 0) -> pl.DataFrame:
    """Such claims at each year's end, from when they first pass 250,000.

    `rows` of them cost over 80,000 at the first year's prices. An open claim's reserve starts at
    about 60% of its cost, and the larger it is the longer it stays open.
    """
    rng, ages = np.random.default_rng(seed), np.arange(len(_YEARS))
    years = np.sort(rng.choice(_YEARS, rows, p=_VOLUMES / _VOLUMES.sum()))
    sizes = 1 + rng.pareto(_ALPHA, rows)
    lasts = np.minimum(1 + rng.poisson(1.5 + np.log(sizes)), ages[-1])
    unknown = np.maximum(1 - ages / lasts[:, None], 0)
    final = 80_000 * sizes * _INFLATION ** (years - _YEARS[0])
    amounts = np.ceil(final[:, None] * np.exp(unknown * rng.normal(-0.6, 0.45, (rows, 1))))
    is_listed = np.logical_or.accumulate(amounts > _REPORTED_ABOVE, axis=1)
    claim, age = np.nonzero(is_listed & (years[:, None] + ages <= _YEARS[-1]))
    starts = (years - 1970).astype("datetime64[Y]").astype("datetime64[D]")
    return pl.DataFrame(
        {
            "claim_id": [f"H{number + 1:05}" for number in claim],
            "loss_date": (starts + rng.integers(0, 365, rows))[claim],
            "valued": [f"{year}-12-31" for year in years[claim] + age],
            "status": np.where(unknown[claim, age] > 0, "Open", "Closed"),
            "incurred": amounts[claim, age].astype(int),
        }
    )


def motor_years() -> pl.DataFrame:
    """The listing's years, with premiums at next year's rates."""
    premiums = (60e6 * _VOLUMES).round(-3).astype(int)
    return pl.DataFrame({"year": _YEARS, "premium": premiums, "development": _DEVELOPMENT})


def property_profile() -> pl.DataFrame:
    ends = 1000 * np.array([0, 250, 500, 1_000, 2_000, 5_000, 10_000])
    return pl.DataFrame(
        {
            "band_from": ends[:-1],
            "band_to": ends[1:],
            "risks": [21_400, 7_900, 3_100, 1_150, 420, 85],
            "premium": 1000 * np.array([5_900, 5_300, 3_700, 2_400, 1_750, 640]),
        }
    )


def liability_claims(rows: int = 3_000, seed: int = 0) -> pl.DataFrame:
    """Lognormal (9, 1.9) claims, cut short at their policies' limits."""
    rng = np.random.default_rng(seed)
    limits = rng.choice([250_000, 500_000, 1_000_000, 5_000_000], rows, p=[0.2, 0.3, 0.4, 0.1])
    whole = np.ceil(rng.lognormal(9, 1.9, rows)).astype(int)
    return pl.DataFrame(
        {
            "claim_id": [f"L{number:05}" for number in range(1, rows + 1)],
            "indemnity": np.minimum(whole, limits),
            "capped": np.where(whole >= limits, "yes", "no"),
        }
    )


LISTINGS: dict[str, Callable[..., pl.DataFrame]] = {
    "motor-listing": motor_listing,
    "motor-history": motor_history,
    "liability": liability_claims,
}
FIXED_TABLES: dict[str, Callable[[], pl.DataFrame]] = {
    "motor-years": motor_years,
    "property-profile": property_profile,
}
