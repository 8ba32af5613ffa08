from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from lossdist.families.composite import PointMasses
from lossdist.families.mixture import Mixture
from training.data.claims import Claims
from training.metrics import scores
from training.quantities import SEVERITY

ROWS = 20_000
RNG = np.random.default_rng(0)
MU = RNG.uniform(7, 9, ROWS)
AMOUNTS = RNG.lognormal(MU, 1)


def claims_of(amounts):
    ones = np.ones(len(amounts))
    return Claims(ones[:, None], amounts, ones, ones, ones < 0, 0 * ones)


def lognormals(mu, sigma=1.0):
    return Mixture("lognormal", 1).distribution(np.column_stack(np.broadcast_arrays(1, mu, sigma)))


def summary(served, claims):
    score_grid = scores.ScoreGrid.of(claims_of(AMOUNTS))
    forecast = SEVERITY.forecast(served, claims, score_grid)
    return scores.summary(forecast, claims, SEVERITY.row_scores(forecast, claims, score_grid))


TRUE = summary(lognormals(MU), claims_of(AMOUNTS))


def test_scores_match_their_closed_forms():
    z, mean, normal = np.log(AMOUNTS) - MU, np.exp(MU + 0.5), stats.norm
    log_crps = z * (2 * normal.cdf(z) - 1) + 2 * normal.pdf(z) - 1 / np.sqrt(np.pi)
    crps = AMOUNTS * (2 * normal.cdf(z) - 1) - 2 * mean * (normal.cdf(z - 1) - normal.sf(0.5**0.5))
    step = np.log(8 * AMOUNTS.max() / AMOUNTS.min()) / 199

    assert TRUE["nll"] == pytest.approx(-stats.lognorm(1, scale=np.exp(MU)).logpdf(AMOUNTS).mean())
    assert TRUE["binned_log_score"] == pytest.approx(-np.log(normal.pdf(z) * step).mean(), abs=1e-3)
    assert TRUE["log_crps"] == pytest.approx(log_crps.mean(), rel=1e-3)
    assert TRUE["crps"] == pytest.approx(crps.mean(), rel=2e-3)
    assert TRUE["pit_ks"] == pytest.approx(stats.kstest(z, "norm").statistic)
    assert TRUE["actual_to_expected"] == pytest.approx(AMOUNTS.sum() / mean.sum())
    rank = (stats.rankdata(MU) - 0.5) / ROWS
    assert TRUE["gini"] == pytest.approx(2 * rank @ AMOUNTS / AMOUNTS.sum() - 1, abs=1e-6)


@pytest.mark.parametrize(
    "wrong", [lognormals(MU + 0.15), lognormals(MU, 0.85), lognormals(0 * MU + 8)]
)
def test_the_truth_scores_best(wrong):
    other = summary(wrong, claims_of(AMOUNTS))
    for name in ("nll", "binned_log_score", "tail_log_score", "log_crps", "crps", "pit_ks"):
        assert TRUE[name] < other[name]


def test_censoring_leaves_the_scores_where_they_were():
    limits = np.random.default_rng(1).choice([3e3, 2e4, np.inf], ROWS)
    capped = replace(claims_of(np.minimum(AMOUNTS, limits)), censored=limits <= AMOUNTS)

    found = summary(lognormals(MU), capped)

    for name in ("log_crps", "actual_to_expected"):
        assert found[name] == pytest.approx(TRUE[name], rel=0.03)
    assert found["pit_ks"] < 0.01
    assert "gini" not in found
    for shift in (-0.1, 0.1):
        assert summary(lognormals(MU + shift), capped)["tail_log_score"] > found["tail_log_score"]


def test_a_truncated_claim_is_scored_given_its_own_threshold():
    thresholds = np.random.default_rng(2).choice([0, 2e3, 6e3], ROWS)
    seen = np.flatnonzero(thresholds < AMOUNTS)
    found = summary(
        lognormals(MU[seen]), replace(claims_of(AMOUNTS[seen]), truncation=thresholds[seen])
    )

    truth = stats.lognorm(1, scale=np.exp(MU[seen]))
    assert found["nll"] == pytest.approx(
        np.mean(truth.logsf(thresholds[seen]) - truth.logpdf(AMOUNTS[seen]))
    )
    assert found["pit_ks"] < 0.012


def test_the_pit_stays_uniform_at_a_point_mass():
    amounts = np.where(np.random.default_rng(3).random(ROWS) < 0.4, 1204.0, AMOUNTS)
    parameters = np.column_stack(np.broadcast_arrays(1, MU, 1, 0.6, 0.4))
    served = PointMasses(Mixture("lognormal", 1), (1204.0,)).distribution(parameters)
    assert summary(served, claims_of(amounts))["pit_ks"] < 0.01


def test_a_weight_of_two_is_a_row_counted_twice():
    rows, weight = np.r_[0:500, 0:200], np.r_[np.full(200, 2.0), np.ones(300)]
    doubled = summary(lognormals(MU[rows]), claims_of(AMOUNTS[rows]))
    weighted = summary(lognormals(MU[:500]), replace(claims_of(AMOUNTS[:500]), weight=weight))
    assert weighted == pytest.approx(doubled)
