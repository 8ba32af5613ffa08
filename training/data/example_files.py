"""Made-up files for the manual's examples of joins, dates, sums insured and valuations."""

from collections.abc import Callable

import numpy as np
import polars as pl

_POLICIES, _CLAIMS_A_YEAR, _INFLATION = 4_000, 0.06, 1.05
_FIRST_DAY, _DAYS = np.datetime64("2018-01-01"), 8 * 365
_DEVELOPED = (0.5, 0.8, 1.0)


def fire_policies() -> pl.DataFrame:
    """Buildings, each with the years for which it was insured."""
    rng = np.random.default_rng(0)
    return pl.DataFrame(
        {
            "policy_no": [f"P{number:05}" for number in range(1, _POLICIES + 1)],
            "construction": rng.choice(["brick", "timber"], _POLICIES, p=[0.7, 0.3]),
            "sum_insured": rng.lognormal(np.log(400_000), 0.7, _POLICIES).round(-3).astype(int),
            "years": rng.integers(1, 7, _POLICIES),
        }
    )


def fire_claims() -> pl.DataFrame:
    """Those policies' claims, which grow by 5% a year and stop at the sum insured.

    Timber has twice as many claims as brick, and they are half as large again.
    """
    rng, policies = np.random.default_rng(1), fire_policies()
    is_timber = policies["construction"].to_numpy() == "timber"
    counts = rng.poisson(_CLAIMS_A_YEAR * (1 + is_timber) * policies["years"].to_numpy())
    owners = rng.permutation(np.repeat(np.arange(_POLICIES), counts))
    days = np.sort(rng.integers(0, _DAYS, len(owners)))
    insured = policies["sum_insured"].to_numpy()[owners]
    typical = 0.03 * insured * (1 + 0.5 * is_timber[owners]) * _INFLATION ** (days / 365.25)
    return pl.DataFrame(
        {
            "claim_id": [f"F{number:05}" for number in range(1, len(owners) + 1)],
            "policy_no": policies["policy_no"].gather(owners),
            "loss_date": _FIRST_DAY + days,
            "amount": np.minimum(np.ceil(rng.lognormal(np.log(typical), 1.3)), insured).astype(int),
        }
    )


def valuations() -> pl.DataFrame:
    """600 lognormal (9, 1.2) claims, each valued at three year ends as it grows to its cost."""
    rng = np.random.default_rng(2)
    final = rng.lognormal(9, 1.2, 600)
    ids = [f"V{number:05}" for number in range(1, len(final) + 1)]
    return pl.DataFrame(
        {
            "claim_id": np.repeat(ids, len(_DEVELOPED)),
            "valued": np.tile(["2023-12-31", "2024-12-31", "2025-12-31"], len(final)),
            "incurred": np.ceil(np.outer(final, _DEVELOPED)).astype(int).ravel(),
        }
    )


EXAMPLE_TABLES: dict[str, Callable[[], pl.DataFrame]] = {
    "fire": fire_claims,
    "fire-policies": fire_policies,
    "valuations": valuations,
}
