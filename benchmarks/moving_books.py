"""Made-up claims whose reserves move in different ways, with every claim's final cost.

Each book gives, for each claim and year of age, its amount (NaN until reported) and whether it is
open. All have closed by the last age.
"""

import numpy as np
import polars as pl

AGES, LAST_YEAR = 10, 2025
_AGE = np.arange(AGES)


def _final(count, rng):
    injury = 30_000 * rng.pareto(2.2, count) + 5_000
    return np.where(rng.random(count) < 0.85, rng.lognormal(8, 1.1, count), injury)


def _closing_age(final, rng):
    return np.minimum(rng.poisson(np.clip(0.55 * np.log(final / 500), 0.2, None)), AGES - 1)


def ample(count, rng):
    """Reserves start 50% too high, and are released at settlement."""
    final = _final(count, rng)
    is_open = _closing_age(final, rng)[:, None] > _AGE
    reserve = 1.5 * final * rng.lognormal(0, 0.3, count)
    return np.where(is_open, reserve[:, None], final[:, None]), is_open


def swinging(count, rng):
    """Each valuation is a fresh, low guess, so a rise is followed by a fall."""
    final = _final(count, rng)
    is_open = _closing_age(final, rng)[:, None] > _AGE
    guesses = final[:, None] * rng.lognormal(-0.5 * 0.8**_AGE, 0.5, (count, AGES))
    return np.where(is_open, guesses, final[:, None]), is_open


def token(count, rng):
    """Many claims open at a standard reserve, or at none, and a fifth close at nil."""
    final = _final(count, rng)
    is_open = _closing_age(final, rng)[:, None] > _AGE
    guesses = final[:, None] * rng.lognormal(-0.2, 0.3, (count, 1)) * np.ones(AGES)
    guesses[:, 0] = np.where(
        rng.random(count) < 0.6, rng.choice([0, 1, 2_500], count), guesses[:, 0]
    )
    final = final * (rng.random(count) < 0.8)
    return np.where(is_open, guesses, final[:, None]), is_open


def late(count, rng):
    """The larger a claim is, the later it is reported, and then at three quarters of its cost."""
    final = _final(count, rng)
    delay = np.minimum(rng.poisson(np.clip(0.25 * np.log(final / 1_000), 0.05, None)), 5)
    is_open = np.minimum(delay + _closing_age(final, rng), AGES - 1)[:, None] > _AGE
    amounts = final[:, None] * np.where(is_open, rng.lognormal(-0.3, 0.3, (count, 1)), 1)
    return np.where(delay[:, None] <= _AGE, amounts, np.nan), is_open


def stepping(count, rng):
    """Reserves stay put for years, and a few are then multiplied."""
    first = _final(count, rng)
    is_open = _closing_age(first, rng)[:, None] > _AGE
    steps = np.where(rng.random((count, AGES)) < 0.15, rng.lognormal(0.6, 0.6, (count, AGES)), 1)
    steps = np.column_stack([first, np.where(is_open, steps, 1)[:, :-1]])
    return steps.cumprod(axis=1), is_open


BOOKS = (ample, swinging, token, late, stepping)


def history(book, count, seed, above=None):
    """The valuations up to the last year, and each claim's year and final cost, known or not.

    With `above`, only the claims that have passed that amount are listed.
    """
    rng = np.random.default_rng(seed)
    amounts, is_open = book(count, rng)
    amounts = amounts.round(2)
    year = LAST_YEAR - rng.integers(AGES, size=count)
    day = (year - 1970).astype("datetime64[Y]").astype("datetime64[D]") + rng.integers(
        365, size=count
    )
    seen = ~np.isnan(amounts) & (year[:, None] + _AGE <= LAST_YEAR)
    if above:
        seen &= (seen & (amounts > above)).any(axis=1, keepdims=True)
    claim, age = np.nonzero(seen)
    rows = {
        "claim": [f"C{each:06}" for each in claim],
        "loss_date": day[claim],
        "valued": [f"{each}-12-31" for each in year[claim] + age],
        "status": np.where(is_open[claim, age], "Open", "Closed"),
        "incurred": amounts[claim, age],
    }
    return pl.DataFrame(rows), year, amounts[:, -1]
