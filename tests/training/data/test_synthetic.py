import numpy as np
import pytest
from scipy import stats

from lossdist import measures
from training.data.synthetic import escape_of_water, motor_injury, water_policies


@pytest.mark.parametrize("generate", [escape_of_water, motor_injury])
def test_amounts_follow_the_stated_truth(generate):
    book = generate(20_000)
    levels = book.truth.cdf(book.frame.select("amount").to_numpy())[:, 0]
    assert stats.kstest(levels, "uniform").pvalue > 0.01


def test_motor_claims_are_about_15_percent_pareto_from_100k():
    amounts = motor_injury(50_000).frame["amount"].to_numpy()
    large = amounts[amounts >= 1e5]
    assert len(large) / len(amounts) == pytest.approx(0.15, abs=0.01)
    assert 1 / np.log(large / 1e5).mean() == pytest.approx(1.5, abs=0.05)


def test_claim_counts_follow_the_stated_frequency():
    book = water_policies(100_000)
    expected = measures.mean(book.truth) @ book.frame["exposure"].to_numpy()
    assert book.frame["claims"].sum() == pytest.approx(expected, abs=3 * expected**0.5)
